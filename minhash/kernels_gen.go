//go:build ignore

// This program generates the vector forms of the kernel in kernels.go.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!purego")
	lower("lowerAVX512", ZMM, 64, func(from, to Op) { VMOVDQU32(from, to) })
	lower("lowerAVX2", YMM, 32, VMOVDQU)
	Generate()
}

func lower(name string, vector func() VecVirtual, width int, move func(from, to Op)) {
	TEXT(name, NOSPLIT, "func(least, multipliers, addends *[64]uint32, shingles []uint64)")
	Pragma("noescape")
	least := Mem{Base: Load(Param("least"), GP64())}
	multipliers := Mem{Base: Load(Param("multipliers"), GP64())}
	addends := Mem{Base: Load(Param("addends"), GP64())}
	next, left := Load(Param("shingles").Base(), GP64()), Load(Param("shingles").Len(), GP64())

	count := 64 * 4 / width
	lows, factors, terms := make([]Op, count), make([]Op, count), make([]Op, count)
	for i := range count {
		lows[i], factors[i], terms[i] = vector(), multipliers.Offset(i*width), addends.Offset(i*width)
		move(least.Offset(i*width), lows[i])
		if width == 64 { // only AVX-512 has registers for all three
			factor, term := vector(), vector()
			move(factors[i], factor)
			move(terms[i], term)
			factors[i], terms[i] = factor, term
		}
	}

	Label("shingle")
	DECQ(left)
	JL(LabelRef("done"))
	halves := vector()
	VPBROADCASTQ(Mem{Base: next}, halves)
	for i := range count {
		hashes := vector()
		VPMULLD(factors[i], halves, hashes)
		VPADDD(terms[i], hashes, hashes)
		VPMINUD(hashes, lows[i], lows[i])
	}
	ADDQ(U8(8), next)
	JMP(LabelRef("shingle"))

	Label("done")
	for i := range count {
		move(lows[i], least.Offset(i*width))
	}
	VZEROUPPER()
	RET()
}

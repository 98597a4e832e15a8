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
	TEXT(name, NOSPLIT, "func(least, multipliers *[64]uint32, shingles []uint64)")
	Pragma("noescape")
	least := Mem{Base: Load(Param("least"), GP64())}
	multipliers := Mem{Base: Load(Param("multipliers"), GP64())}
	next, left := Load(Param("shingles").Base(), GP64()), Load(Param("shingles").Len(), GP64())

	// AVX2 has registers for only six of its eight vectors of multipliers.
	const inRegisters = 6
	count := 64 * 4 / width
	lows, factors := make([]Op, count), make([]Op, count)
	for i := range count {
		lows[i] = vector()
		factors[i] = multipliers.Offset(i * width)
		move(least.Offset(i*width), lows[i])
		if i < inRegisters {
			factor := vector()
			move(factors[i], factor)
			factors[i] = factor
		}
	}
	TESTQ(left, left)
	JZ(LabelRef("done"))

	Label("shingle")
	halves := vector()
	VPBROADCASTQ(Mem{Base: next}, halves)
	for i := range count {
		hashes := vector()
		VPMULLD(factors[i], halves, hashes)
		VPMINUD(hashes, lows[i], lows[i])
	}
	ADDQ(U8(8), next)
	DECQ(left)
	JNZ(LabelRef("shingle"))

	Label("done")
	for i := range count {
		move(lows[i], least.Offset(i*width))
	}
	VZEROUPPER()
	RET()
}

//go:build ignore

// This program generates the vector forms of the kernels in within.go.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// term takes one vector of the code in x and one of another code, and leaves 32-bit partial sums of their distance in
// x.
type term func(x VecVirtual, other Mem)

func main() {
	ConstraintExpr("!purego")
	search("bitsAVX2", YMM, func() term {
		// A shuffle looks up the bits of each half of a byte.
		table := constant("bitsOfNibble", 0x0302020102010100, 0x0403030203020201)
		lowNibbles := constant("lowNibbles", 0x0f0f0f0f0f0f0f0f)
		zero := cleared()
		return func(x VecVirtual, other Mem) {
			high := YMM()
			VPXOR(other, x, x)
			VPSRLW(U8(4), x, high)
			for _, half := range []VecVirtual{x, high} {
				VPAND(lowNibbles, half, half)
				VPSHUFB(half, table, half)
			}
			VPADDB(high, x, x)
			VPSADBW(zero, x, x)
		}
	})
	search("absoluteAVX2", YMM, func() term {
		return func(x VecVirtual, other Mem) { VPSADBW(other, x, x) }
	})
	search("squaredAVX2", YMM, func() term {
		ones := constant("ones", 0x0001000100010001)
		return func(x VecVirtual, other Mem) {
			VPSUBB(other, x, x)
			VPABSB(x, x)
			VPMADDUBSW(x, x, x)
			VPMADDWD(ones, x, x)
		}
	})

	search("bitsAVX512", ZMM, func() term {
		return func(x VecVirtual, other Mem) {
			VPXORD(other, x, x)
			VPOPCNTD(x, x)
		}
	})
	search("absoluteAVX512", ZMM, func() term {
		return func(x VecVirtual, other Mem) { VPSADBW(other, x, x) }
	})
	search("squaredAVX512", ZMM, func() term {
		return func(x VecVirtual, other Mem) {
			difference := ZMM()
			VPSUBB(other, x, difference)
			VPABSB(difference, difference)
			VPXOR(x.AsY(), x.AsY(), x.AsY())
			VPDPBUSD(difference, difference, x)
		}
	})
	Generate()
}

func constant(name string, words ...uint64) VecVirtual {
	data := GLOBL(name, RODATA|NOPTR)
	for i := range 4 {
		DATA(8*i, U64(words[i%len(words)]))
	}
	v := YMM()
	VMOVDQU(data, v)
	return v
}

func cleared() VecVirtual {
	v := YMM()
	VPXOR(v, v, v)
	return v
}

// search writes one kernel. prepare loads the constants of its term.
func search(name string, vector func() VecVirtual, prepare func() term) {
	TEXT(name, NOSPLIT, "func(code, others []byte, bound uint32) int")
	Pragma("noescape")
	code, size := Load(Param("code").Base(), GP64()), Load(Param("code").Len(), GP64())
	other, end := Load(Param("others").Base(), GP64()), Load(Param("others").Len(), GP64())
	bound := Load(Param("bound"), GP32())
	number, at, distance := GP64(), GP64(), GP32()
	ADDQ(other, end)
	XORQ(number, number)
	addTerm := prepare()

	Label("other")
	CMPQ(other, end)
	JAE(LabelRef("done"))
	sums, x := vector(), vector()
	VPXOR(sums.AsY(), sums.AsY(), sums.AsY())
	XORQ(at, at)
	Label("block")
	VMOVUPS(Mem{Base: code, Index: at, Scale: 1}, x)
	addTerm(x, Mem{Base: other, Index: at, Scale: 1})
	VPADDD(x, sums, sums)
	ADDQ(U8(x.Size()), at)
	CMPQ(at, size)
	JL(LabelRef("block"))

	if x.Size() == 64 {
		VEXTRACTI64X4(U8(1), sums, x.AsY())
		VPADDD(x.AsY(), sums.AsY(), sums.AsY())
	}
	VEXTRACTI128(U8(1), sums.AsY(), x.AsX())
	VPADDD(x.AsX(), sums.AsX(), sums.AsX())
	for _, swap := range []U8{0b01_00_11_10, 0b10_11_00_01} {
		VPSHUFD(swap, sums.AsX(), x.AsX())
		VPADDD(x.AsX(), sums.AsX(), sums.AsX())
	}
	VMOVD(sums.AsX(), distance)
	CMPL(distance, bound)
	JBE(LabelRef("done"))
	INCQ(number)
	ADDQ(size, other)
	JMP(LabelRef("other"))

	Label("done")
	Store(number, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

//go:build ignore

// This program generates the vector forms of countGo.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!purego")
	count("countAVX512", func(a, b Mem, equal GPVirtual) {
		words, mask := ZMM(), K()
		VMOVDQU16(a, words)
		VPCMPEQW(b, words, mask)
		KMOVD(mask, equal.As32())
	})
	count("countAVX2", func(a, b Mem, equal GPVirtual) {
		halves := []VecVirtual{YMM(), YMM()}
		for i, half := range halves {
			VMOVDQU(a.Offset(32*i), half)
			VPCMPEQW(b.Offset(32*i), half, half)
		}
		VPACKSSWB(halves[0], halves[1], halves[0])
		VPMOVMSKB(halves[0], equal.As32())
	})
	Generate()
}

// count writes a kernel around compare, which takes 64 bytes and sets a bit for each equal word.
func count(name string, compare func(a, b Mem, equal GPVirtual)) {
	TEXT(name, NOSPLIT, "func(out []int32, sketch, others []byte)")
	Pragma("noescape")
	out, left := Load(Param("out").Base(), GP64()), Load(Param("out").Len(), GP64())
	sketch, size := Load(Param("sketch").Base(), GP64()), Load(Param("sketch").Len(), GP64())
	other := Load(Param("others").Base(), GP64())
	at, sum, equal := GP64(), GP64(), GP64()

	Label("other")
	DECQ(left)
	JL(LabelRef("done"))
	XORQ(at, at)
	XORQ(sum, sum)
	Label("block")
	compare(Mem{Base: sketch, Index: at, Scale: 1}, Mem{Base: other, Index: at, Scale: 1}, equal)
	POPCNTL(equal.As32(), equal.As32())
	ADDL(equal.As32(), sum.As32())
	ADDQ(U8(64), at)
	CMPQ(at, size)
	JL(LabelRef("block"))
	MOVL(sum.As32(), Mem{Base: out})
	ADDQ(U8(4), out)
	ADDQ(size, other)
	JMP(LabelRef("other"))

	Label("done")
	VZEROUPPER()
	RET()
}

//go:build ignore

// This program writes decode_amd64.s.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// longest is the maximum output of an element that the loop handles, and so the most bytes that it moves at once.
const longest = 64

// The offsets of the fields in tagInfo. offsetMask is at 0.
const (
	highOffsetAt = 4
	lengthAt     = 7
)

func main() {
	ConstraintExpr("!purego")
	TEXT("decodeShortElements", NOSPLIT, "func(dst, src []byte, d, s int, tags *[256]uint64) (nextD, nextS int)")
	dst := Load(Param("dst").Base(), GP64())
	src := Load(Param("src").Base(), GP64())
	tags := Load(Param("tags"), GP64())
	d := Load(Param("d"), GP64())
	s := Load(Param("s"), GP64())
	lastD := Load(Param("dst").Len(), GP64())
	lastS := Load(Param("src").Len(), GP64())

	// From here on d and s are addresses, and lastD and lastS the last ones at which the longest element fits.
	ADDQ(dst, d)
	ADDQ(src, s)
	LEAQ(Mem{Base: dst, Index: lastD, Scale: 1, Disp: -longest}, lastD)
	LEAQ(Mem{Base: src, Index: lastS, Scale: 1, Disp: -longest - 2}, lastS)

	tag, offset, length, from, temporary := GP64(), GP64(), GP64(), GP64(), GP64()
	CMPQ(s, lastS)
	JGT(LabelRef("done"))
	MOVBQZX(Mem{Base: s}, tag)

	Label("element")
	CMPQ(s, lastS)
	JGT(LabelRef("done"))
	CMPQ(d, lastD)
	JGT(LabelRef("done"))
	entry := Mem{Base: tags, Index: tag, Scale: 8}
	MOVL(Mem{Base: s, Disp: 1}, offset.As32())
	ANDL(entry, offset.As32())
	MOVWQZX(entry.Offset(highOffsetAt), temporary)
	ORQ(temporary, offset)
	MOVBQZX(entry.Offset(lengthAt), length)
	MOVQ(d, from)
	SUBQ(offset, from)
	CMPQ(from, dst)
	JLT(LabelRef("done"))

	Comment("A literal comes from src, and its address serves as an offset too large to overlap.")
	LEAQ(Mem{Base: s, Disp: 1}, temporary)
	TESTB(U8(3), tag.As8())
	CMOVQEQ(temporary, from)
	CMOVQEQ(temporary, offset)

	Comment("One unsigned test finds an overlap, an offset of 0 and a long literal's length of 0.")
	LEAQ(Mem{Base: length, Disp: -1}, temporary)
	CMPQ(temporary, offset)
	JCC(LabelRef("done"))

	Comment("Bytes moved past the element's length are overwritten by the next one.")
	move32(d, from, 0)
	CMPQ(length, U8(32))
	JHI(LabelRef("long"))
	Label("next")
	ADDQ(length, d)

	Comment("Finding the next tag is the slowest step, so it is loaded both as after a literal and as after a copy.")
	// These two registers are free by now. A copy's kind equals the size of its offset in bytes, except that kind 3 has 4.
	kind := offset
	afterLiteral := from
	MOVQ(tag, kind)
	SHRQ(U8(2), tag)
	ANDQ(U8(3), kind)
	CMPQ(kind, U8(3))
	JEQ(LabelRef("wide"))
	Label("step")
	LEAQ(Mem{Base: s, Index: tag, Scale: 1, Disp: 2}, afterLiteral)
	MOVBQZX(Mem{Base: s, Index: tag, Scale: 1, Disp: 2}, tag)
	MOVBQZX(Mem{Base: s, Index: kind, Scale: 1, Disp: 1}, temporary)
	LEAQ(Mem{Base: s, Index: kind, Scale: 1, Disp: 1}, s)
	TESTQ(kind, kind)
	CMOVQNE(temporary, tag)
	CMOVQEQ(afterLiteral, s)
	JMP(LabelRef("element"))
	Label("wide")
	MOVQ(U32(4), kind)
	JMP(LabelRef("step"))
	Label("long")
	move32(d, from, 32)
	JMP(LabelRef("next"))

	Label("done")
	SUBQ(dst, d)
	SUBQ(src, s)
	Store(d, Return("nextD"))
	Store(s, Return("nextS"))
	RET()
	Generate()
}

func move32(to, from reg.Register, at int) {
	low, high := XMM(), XMM()
	MOVOU(Mem{Base: from, Disp: at}, low)
	MOVOU(Mem{Base: from, Disp: at + 16}, high)
	MOVOU(low, Mem{Base: to, Disp: at})
	MOVOU(high, Mem{Base: to, Disp: at + 16})
}

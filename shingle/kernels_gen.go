//go:build ignore

// This program generates the vector versions of the kernels in kernels.go.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!purego")
	foldAVX512()
	foldAVX2()
	edgesAVX512()
	edgesAVX2()
	Generate()
}

func everyByte(b byte, into VecVirtual) VecVirtual {
	general, small := GP32(), XMM()
	MOVL(U32(b), general)
	VMOVD(general, small)
	VPBROADCASTB(small, into)
	return into
}

func zeroed() GPVirtual {
	r := GP64()
	XORQ(r, r)
	return r
}

func finish(result Register) {
	Label("done")
	Store(result, ReturnIndex(0))
	VZEROUPPER()
	RET()
}

func startFold(name string) (dst, src Mem, left Register, done GPVirtual) {
	TEXT(name, NOSPLIT, "func(dst, src []byte) int")
	Pragma("noescape")
	done = zeroed()
	dst = Mem{Base: Load(Param("dst").Base(), GP64()), Index: done, Scale: 1}
	src = Mem{Base: Load(Param("src").Base(), GP64()), Index: done, Scale: 1}
	return dst, src, Load(Param("src").Len(), GP64()), done
}

func foldAVX512() {
	dst, src, left, done := startFold("foldASCIIAVX512")
	caseBit, a, letters := everyByte(0x20, ZMM()), everyByte('a', ZMM()), everyByte(26, ZMM())
	zero, digits := everyByte('0', ZMM()), everyByte(10, ZMM())
	present, count, stops := GP64(), GP64(), GP64()
	text, lower, offset := ZMM(), ZMM(), ZMM()
	mask, isLetter, isDigit := K(), K(), K()

	Label("block")
	Comment("A masked load reads nothing past the end of src.")
	MOVQ(U32(64), count)
	CMPQ(left, count)
	CMOVQLT(left, count)
	MOVQ(I32(-1), present)
	BZHIQ(count, present, present)
	KMOVQ(present, mask)
	VMOVDQU8_Z(src, mask, text)
	VPORQ(caseBit, text, lower)
	VPSUBB(a, lower, offset)
	VPCMPUB(U8(1), letters, offset, isLetter)
	VPSUBB(zero, text, offset)
	VPCMPUB(U8(1), digits, offset, isDigit)
	KORQ(isLetter, isDigit, isLetter)
	VMOVDQU8_Z(lower, isLetter, lower)
	VMOVDQU8(lower, dst)
	VPMOVB2M(text, mask)
	KMOVQ(mask, stops)
	NOTQ(present)
	ORQ(present, stops)
	JNZ(LabelRef("stop"))
	ADDQ(U8(64), done)
	SUBQ(U8(64), left)
	JMP(LabelRef("block"))

	Label("stop")
	TZCNTQ(stops, stops)
	ADDQ(stops, done)
	finish(done)
}

func foldAVX2() {
	dst, src, left, done := startFold("foldASCIIAVX2")
	caseBit := everyByte(0x20, YMM())
	// The sums put each range at the bottom of the signed bytes.
	toLetters, pastLetters := everyByte(0x80-'a', YMM()), everyByte(0x80+26, YMM())
	toDigits, pastDigits := everyByte(0x80-'0', YMM()), everyByte(0x80+10, YMM())
	text, lower, isLetter, isDigit := YMM(), YMM(), YMM(), YMM()
	stops := GP64()

	Label("block")
	SUBQ(U8(32), left)
	JL(LabelRef("done"))
	VMOVDQU(src, text)
	VPOR(caseBit, text, lower)
	VPADDB(toLetters, lower, isLetter)
	VPCMPGTB(isLetter, pastLetters, isLetter)
	VPADDB(toDigits, text, isDigit)
	VPCMPGTB(isDigit, pastDigits, isDigit)
	VPOR(isLetter, isDigit, isLetter)
	VPAND(isLetter, lower, lower)
	VMOVDQU(lower, dst)
	VPMOVMSKB(text, stops.As32())
	TESTQ(stops, stops)
	JNZ(LabelRef("stop"))
	ADDQ(U8(32), done)
	JMP(LabelRef("block"))

	Label("stop")
	TZCNTQ(stops, stops)
	ADDQ(stops, done)
	finish(done)
}

// edgeLoop walks the blocks. filled gives the non-zero bytes of a block as bits,
// and write stores the positions of the set bits of edges.
func edgeLoop(filled func(block Mem) Register, write func(out Mem, edges GPVirtual)) {
	at, count, carry := zeroed(), zeroed(), zeroed()
	dst, text := Load(Param("dst").Base(), GP64()), Load(Param("text").Base(), GP64())
	length := Load(Param("text").Len(), GP64())
	edges, out, found := GP64(), GP64(), GP64()

	Label("block")
	CMPQ(at, length)
	JGE(LabelRef("done"))
	bits := filled(Mem{Base: text, Index: at, Scale: 1})
	LEAQ(Mem{Base: carry, Index: bits, Scale: 2}, edges)
	XORQ(bits, edges)
	MOVQ(bits, carry)
	SHRQ(U8(63), carry)
	LEAQ(Mem{Base: dst, Index: count, Scale: 4}, out)
	POPCNTQ(edges, found)
	ADDQ(found, count)
	write(Mem{Base: out}, edges)
	ADDQ(U8(64), at)
	JMP(LabelRef("block"))
	finish(count)
}

const edgesSignature = "func(dst []uint32, text []byte) int"

func edgesAVX512() {
	// The offsets 0 to 15 of the elements of a register; the number 16 follows the last.
	offsets := GLOBL("offsets", RODATA|NOPTR)
	for i := range 17 {
		DATA(4*i, U32(i))
	}
	TEXT("findEdgesAVX512", NOSPLIT, edgesSignature)
	Pragma("noescape")
	positions, sixteen := ZMM(), ZMM()
	VMOVDQU32(offsets, positions)
	VPBROADCASTD(offsets.Offset(4*16), sixteen)
	edgeLoop(func(block Mem) Register {
		text, mask, bits := ZMM(), K(), GP64()
		VMOVDQU8(block, text)
		VPTESTMB(text, text, mask)
		KMOVQ(mask, bits)
		return bits
	}, func(out Mem, edges GPVirtual) {
		for range 4 {
			mask, packed, found := K(), ZMM(), GP64()
			MOVWQZX(edges.As16(), found)
			KMOVW(found.As32(), mask)
			VPCOMPRESSD_Z(positions, mask, packed)
			VMOVDQU32(packed, out)
			POPCNTQ(found, found)
			LEAQ(out.Idx(found, 4), out.Base)
			SHRQ(U8(16), edges)
			VPADDD(sixteen, positions, positions)
		}
	})
}

func edgesAVX2() {
	// Row n of the table lists the set bits of n; the number 8 follows the last.
	setBits := GLOBL("setBits", RODATA|NOPTR)
	for n := range 256 {
		var row uint64
		for bit := 7; bit >= 0; bit-- {
			if n>>bit&1 == 1 {
				row = row<<8 | uint64(bit)
			}
		}
		DATA(8*n, U64(row))
	}
	DATA(8*256, U32(8))
	TEXT("findEdgesAVX2", NOSPLIT, edgesSignature)
	Pragma("noescape")
	zero, first, eight, table := YMM(), YMM(), YMM(), GP64()
	VPXOR(zero, zero, zero)
	VPXOR(first, first, first)
	VPBROADCASTD(setBits.Offset(8*256), eight)
	LEAQ(setBits, table)
	edgeLoop(func(block Mem) Register {
		halves := []GPVirtual{GP64(), GP64()}
		for i, half := range halves {
			isZero := YMM()
			VPCMPEQB(block.Offset(32*i), zero, isZero)
			VPMOVMSKB(isZero, half.As32())
		}
		SHLQ(U8(32), halves[1])
		ORQ(halves[1], halves[0])
		NOTQ(halves[0])
		return halves[0]
	}, func(out Mem, edges GPVirtual) {
		for range 8 {
			some, positions := GP64(), YMM()
			MOVBQZX(edges.As8(), some)
			VPMOVZXBD(Mem{Base: table, Index: some, Scale: 8}, positions)
			VPADDD(first, positions, positions)
			VMOVDQU(positions, out)
			POPCNTQ(some, some)
			LEAQ(out.Idx(some, 4), out.Base)
			SHRQ(U8(8), edges)
			VPADDD(eight, first, first)
		}
	})
}

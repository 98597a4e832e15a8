//go:build ignore

// This program generates the AVX2 kernels. Their callers document them, and contain the equivalent Go code.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!purego")
	for _, element := range []string{"32", "64"} {
		sums("dot", element, func(a, b VecVirtual) { VMULPD(b, a, a) })
		sums("squaredDistance", element, func(a, b VecVirtual) {
			VSUBPD(b, a, a)
			VMULPD(a, a, a)
		})
		sums("absoluteDistance", element, func(a, b VecVirtual) {
			VSUBPD(b, a, a)
			VPSLLQ(U8(1), a, a)
			VPSRLQ(U8(1), a, a)
		})
	}
	widen()
	scaleDifference()
	project()
	flipAndMix()
	for _, radix := range []int{2, 4, 8} {
		butterflies("float32", radix, VADDPS, VSUBPS)
		butterflies("int16", radix, VPADDW, VPSUBW)
	}
	spread()
	vertices()
	signs()
	equalBits()
	Generate()
}

func kernel(name, signature string) {
	TEXT(name+"AVX2", NOSPLIT, signature)
	Pragma("noescape")
}

func finish() {
	VZEROUPPER()
	RET()
}

func base(slice string) Mem        { return Mem{Base: Load(Param(slice).Base(), GP64())} }
func length(slice string) Register { return Load(Param(slice).Len(), GP64()) }
func advance(m Mem, bytes int)     { ADDQ(U32(bytes), m.Base) }

// repeat emits a loop that executes body, subtracts step from count, and repeats while count is positive.
func repeat(label string, count Register, step int, body func()) {
	Label(label)
	body()
	SUBQ(U32(step), count)
	JG(LabelRef(label))
}

func clone(r Register) Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

func zeros(n int) []VecVirtual {
	registers := make([]VecVirtual, n)
	for i := range registers {
		registers[i] = YMM()
		VPXOR(registers[i], registers[i], registers[i])
	}
	return registers
}

func constant(name string, words ...uint32) VecVirtual {
	data := GLOBL(name, RODATA|NOPTR)
	for i := range 8 {
		DATA(4*i, U32(words[i%len(words)]))
	}
	v := YMM()
	VMOVDQU(data, v)
	return v
}

func broadcast(parameter string, instruction func(...Op)) VecVirtual {
	v := YMM()
	instruction(Load(Param(parameter), XMM()), v)
	return v
}

func sums(name, element string, term func(a, b VecVirtual)) {
	kernel(name+element, fmt.Sprintf("func(sums *[16]float64, a, b []float%s)", element))
	load, step := VMOVUPD, 32
	if element == "32" {
		load, step = VCVTPS2PD, 16
	}
	a, b, totals := base("a"), base("b"), zeros(4)
	repeat("loop", length("a"), 16, func() {
		for i, total := range totals {
			x, y := YMM(), YMM()
			load(a.Offset(i*step), x)
			load(b.Offset(i*step), y)
			term(x, y)
			VADDPD(x, total, total)
		}
		advance(a, 4*step)
		advance(b, 4*step)
	})
	out := Mem{Base: Load(Param("sums"), GP64())}
	for i, total := range totals {
		VMOVUPD(total, out.Offset(32*i))
	}
	finish()
}

func widen() {
	kernel("widen", "func(dst []float64, src []byte)")
	dst, src := base("dst"), base("src")
	repeat("loop", length("dst"), 4, func() {
		v := YMM()
		VCVTPS2PD(src, v)
		VMOVUPD(v, dst)
		advance(src, 16)
		advance(dst, 32)
	})
	finish()
}

func scaleDifference() {
	kernel("scaleDifference", "func(dst []float32, a []float64, b []float32, scale float64)")
	dst, a, b, scale := base("dst"), base("a"), base("b"), broadcast("scale", VBROADCASTSD)
	repeat("loop", length("dst"), 4, func() {
		wide, narrow := YMM(), XMM()
		VMULPD(a, scale, wide)
		VCVTPD2PSY(wide, narrow)
		VSUBPS(b, narrow, narrow)
		VMOVUPS(narrow, dst)
		advance(a, 32)
		advance(b, 16)
		advance(dst, 16)
	})
	finish()
}

func project() {
	kernel("project", "func(dst *[32]float64, panel []float32, x []float64)")
	panel, x, totals := base("panel"), base("x"), zeros(8)
	repeat("loop", length("x"), 1, func() {
		coordinate := YMM()
		VBROADCASTSD(x, coordinate)
		for i, total := range totals {
			v := YMM()
			VCVTPS2PD(panel.Offset(16*i), v)
			VMULPD(coordinate, v, v)
			VADDPD(v, total, total)
		}
		advance(x, 8)
		advance(panel, 128)
	})
	out := Mem{Base: Load(Param("dst"), GP64())}
	for i, total := range totals {
		VMOVUPD(total, out.Offset(32*i))
	}
	finish()
}

func flipAndMix() {
	kernel("flipAndMix", "func(x, factors []float32)")
	const minus = 1 << 31
	x, factors := base("x"), base("factors")
	odd := constant("odd", 0, minus)
	pairs := constant("pairs", 0, 0, minus, minus)
	half := constant("half", 0, 0, 0, 0, minus, minus, minus, minus)
	repeat("loop", length("x"), 8, func() {
		v, partner := YMM(), YMM()
		combine := func(negated VecVirtual) {
			VXORPS(negated, v, v)
			VADDPS(partner, v, v)
		}
		VMOVUPS(x, v)
		VMULPS(factors, v, v)
		VPERMILPS(U8(0xb1), v, partner)
		combine(odd)
		VPERMILPS(U8(0x4e), v, partner)
		combine(pairs)
		VPERM2F128(U8(1), v, v, partner)
		combine(half)
		VMOVUPS(v, x)
		advance(x, 32)
		advance(factors, 32)
	})
	finish()
}

// transform applies the Hadamard transform across registers.
func transform(v []VecVirtual, add, subtract func(...Op)) {
	for gap := 1; gap < len(v); gap *= 2 {
		for i := range v {
			if i&gap == 0 {
				difference := YMM()
				subtract(v[i+gap], v[i], difference)
				add(v[i+gap], v[i], v[i])
				v[i+gap] = difference
			}
		}
	}
}

func butterflies(element string, radix int, add, subtract func(...Op)) {
	size := map[string]int{"float32": 4, "int16": 2}[element]
	kernel(fmt.Sprintf("%sRadix%d", element, radix), fmt.Sprintf("func(x []%s, gap int)", element))
	x, left, gap := base("x"), length("x"), Load(Param("gap"), GP64())
	IMUL3Q(U32(size), left, left)
	IMUL3Q(U32(size), gap, gap)
	offsets := make([]Register, radix+1)
	for i := 1; i <= radix; i++ {
		offsets[i] = GP64()
		IMUL3Q(U32(i), gap, offsets[i])
	}
	at := func(i int) Mem {
		if i == 0 {
			return x
		}
		return x.Idx(offsets[i], 1)
	}
	Label("group")
	repeat("column", clone(gap), 32, func() {
		v := make([]VecVirtual, radix)
		for i := range v {
			v[i] = YMM()
			VMOVDQU(at(i), v[i])
		}
		transform(v, add, subtract)
		for i := range v {
			VMOVDQU(v[i], at(i))
		}
		advance(x, 32)
	})
	ADDQ(offsets[radix-1], x.Base)
	SUBQ(offsets[radix], left)
	JG(LabelRef("group"))
	finish()
}

func spread() {
	kernel("spread", "func(dst []int16, x []float32, signs []int16, scale float32)")
	dst, x, signs, scale := base("dst"), base("x"), base("signs"), broadcast("scale", VBROADCASTSS)
	repeat("loop", length("x"), 8, func() {
		// Both halves of the register get the eight numbers, each doubled into 32 bits.
		rounded, shifted, halves := YMM(), YMM(), [2]VecVirtual{YMM(), YMM()}
		VMULPS(x, scale, rounded)
		VCVTPS2DQ(rounded, rounded)
		VPSLLD(U8(16), rounded, shifted)
		VPBLENDW(U8(0xaa), shifted, rounded, rounded)
		VPERMQ(U8(0x44), rounded, halves[0])
		VPERMQ(U8(0xee), rounded, halves[1])
		v := make([]VecVirtual, 8)
		for i := range v {
			v[i] = YMM()
			VPSHUFD(U8(i%4*0x55), halves[i/4], v[i])
			VPSIGNW(signs.Offset(32*i), v[i], v[i])
		}
		transform(v, VPADDW, VPSUBW)
		for i := range v {
			VMOVDQU(v[i], dst.Offset(32*i))
		}
		advance(x, 32)
		advance(signs, 256)
		advance(dst, 256)
	})
	finish()
}

func vertices() {
	kernel("vertices", "func(dst []int16, x []int16, axes int)")
	dst, x, axes := base("dst"), base("x"), Load(Param("axes"), GP64())
	one := constant("one", 0x00010001)
	repeat("block", length("dst"), 16, func() {
		// Find the extremes first and their position afterwards, so that neither loop waits for a comparison.
		state := zeros(6)
		high, low, found, vertex := state[0:2], state[2:4], state[4], state[5]
		scan := Mem{Base: clone(x.Base)}
		repeat("extremes", clone(axes), 4, func() {
			for i := range 2 {
				a, b, larger := YMM(), YMM(), YMM()
				VMOVDQU(scan.Offset(64*i), a)
				VMOVDQU(scan.Offset(64*i+32), b)
				VPMAXSW(a, b, larger)
				VPMINSW(a, b, a)
				VPMAXSW(larger, high[i], high[i])
				VPMINSW(a, low[i], low[i])
			}
			advance(scan, 128)
		})
		extreme, negative := YMM(), YMM()
		VPMAXSW(high[1], high[0], high[0])
		VPMINSW(low[1], low[0], low[0])
		VPADDW(high[0], low[0], negative)
		VPSRAW(U8(15), negative, negative)
		VPBLENDVB(negative, low[0], high[0], extreme)
		// A mask is -1, so subtracting counts the axes from the first hit on.
		repeat("place", clone(axes), 4, func() {
			for i := range 4 {
				hit := YMM()
				VPCMPEQW(x.Offset(32*i), extreme, hit)
				VPOR(hit, found, found)
				VPSUBW(found, vertex, vertex)
			}
			advance(x, 128)
		})
		VPADDW(vertex, vertex, vertex)
		VPAND(one, negative, negative)
		VPOR(negative, vertex, vertex)
		VMOVDQU(vertex, dst)
		advance(dst, 32)
	})
	finish()
}

func signs() {
	kernel("signs", "func(dst []byte, x []float32)")
	dst, x := base("dst"), base("x")
	repeat("loop", length("dst"), 1, func() {
		v, bits := YMM(), GP32()
		VMOVUPS(x, v)
		VMOVMSKPS(v, bits)
		MOVB(bits.As8(), dst)
		advance(x, 32)
		advance(dst, 1)
	})
	finish()
}

func equalBits() {
	kernel("equalBits512", "func(out []int32, a, others []byte, stride int)")
	out, a, others, stride := base("out"), base("a"), base("others"), Load(Param("stride"), GP64())
	counted := constant("clearBitsOfNibble", 0x02030304, 0x01020203, 0x01020203, 0x00010102)
	nibble, zero := constant("nibble", 0x0f0f0f0f), zeros(1)[0]
	halves := [2]VecVirtual{YMM(), YMM()}
	VMOVDQU(a, halves[0])
	VMOVDQU(a.Offset(32), halves[1])
	repeat("loop", length("out"), 1, func() {
		var counts [2]VecVirtual
		for i, half := range halves {
			low, high := YMM(), YMM()
			VPXOR(others.Offset(32*i), half, low)
			VPSRLW(U8(4), low, high)
			VPAND(nibble, low, low)
			VPAND(nibble, high, high)
			VPSHUFB(low, counted, low)
			VPSHUFB(high, counted, high)
			VPADDB(high, low, low)
			counts[i] = low
		}
		total, rest := counts[0], XMM()
		VPADDB(counts[1], total, total)
		VPSADBW(zero, total, total)
		VEXTRACTI128(U8(1), total, rest)
		VPADDD(rest, total.AsX(), total.AsX())
		VPSHUFD(U8(0x4e), total.AsX(), rest)
		VPADDD(rest, total.AsX(), rest)
		VMOVD(rest, out)
		ADDQ(stride, others.Base)
		advance(out, 4)
	})
	finish()
}

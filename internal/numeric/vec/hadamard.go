package vec

import "math"

// Hadamard multiplies x by factors, number by number, and applies the unscaled
// Walsh–Hadamard transform. The length is a power of two, at least 8.
func Hadamard(x, factors []float32) {
	factors = factors[:len(x)]
	if !useAVX2 {
		for i, factor := range factors {
			x[i] = float32(x[i] * factor)
		}
		butterflies(x, 1)
		return
	}
	flipAndMixAVX2(x, factors)
	for gap := 8; gap < len(x); gap *= 8 {
		switch len(x) / gap {
		case 2:
			float32Radix2AVX2(x, gap)
		case 4:
			float32Radix4AVX2(x, gap)
		default:
			float32Radix8AVX2(x, gap)
		}
	}
}

// Lanes is how many transforms HadamardLanes makes at once. With one in each
// lane of a register, no number ever has to move between lanes.
const Lanes = 16

// HadamardLanes rounds x × scale to integers, which must fit 16 bits, and makes
// Lanes transforms of them, each after its own signs of 1 or -1. Number i of lane
// j is at i×Lanes+j in dst and signs. Sums wrap around.
func HadamardLanes(dst []int16, x []float32, signs []int16, scale float32) {
	dst, signs = dst[:Lanes*len(x)], signs[:Lanes*len(x)]
	if !useAVX2 {
		for i, v := range x {
			rounded := int16(math.RoundToEven(float64(float32(v * scale))))
			lanes := dst[i*Lanes:][:Lanes]
			for j, sign := range signs[i*Lanes:][:Lanes] {
				lanes[j] = rounded * sign
			}
		}
		butterflies(dst, Lanes)
		return
	}
	spreadAVX2(dst, x, signs, scale)
	for gap := 8 * Lanes; gap < len(dst); gap *= 8 {
		switch len(dst) / gap {
		case 2:
			int16Radix2AVX2(dst, gap)
		case 4:
			int16Radix4AVX2(dst, gap)
		default:
			int16Radix8AVX2(dst, gap)
		}
	}
}

// butterflies makes the steps of the transform from gap upwards, two at a time where it can.
func butterflies[T float32 | int16](x []T, gap int) {
	for ; 4*gap <= len(x); gap *= 4 {
		for rest := x; len(rest) > 0; rest = rest[4*gap:] {
			a, b, c, d := rest[:gap], rest[gap:][:gap], rest[2*gap:][:gap], rest[3*gap:][:gap]
			for i := range a {
				p, q, r, s := a[i]+b[i], a[i]-b[i], c[i]+d[i], c[i]-d[i]
				a[i], b[i], c[i], d[i] = p+r, q+s, p-r, q-s
			}
		}
	}
	if gap < len(x) {
		a, b := x[:gap], x[gap:][:gap]
		for i := range a {
			a[i], b[i] = a[i]+b[i], a[i]-b[i]
		}
	}
}

// Vertices cuts each lane of x into blocks of axes numbers, a multiple of 4, and
// names the number of greatest magnitude in each: twice its place, counted from 1
// at the end of the block, plus 1 if it is negative. The length of dst is a
// multiple of Lanes, and says how many blocks to do.
func Vertices(dst, x []int16, axes int) {
	x = x[:len(dst)*axes]
	if useAVX2 && len(dst) > 0 {
		verticesAVX2(dst, x, axes)
		return
	}
	for i := range dst {
		lane := x[i/Lanes*Lanes*axes+i%Lanes:]
		var high, low int16
		for axis := range axes {
			high, low = max(high, lane[axis*Lanes]), min(low, lane[axis*Lanes])
		}
		extreme, negative := high, 0
		if high+low < 0 {
			extreme, negative = low, 1
		}
		axis := 0
		for lane[axis*Lanes] != extreme {
			axis++
		}
		dst[i] = int16(2*(axes-axis) + negative)
	}
}

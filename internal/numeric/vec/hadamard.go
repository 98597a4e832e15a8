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

// BatchSize is the number of transforms that HadamardBatch computes at once. Each has its own lane of a register, so no
// number has to move between lanes.
const BatchSize = 16

// HadamardBatch rounds x × scale to integers, which must fit 16 bits, and makes
// BatchSize transforms of them, each after its own signs of 1 or -1. They are
// interleaved: number i of transform j is at i×BatchSize+j in dst and signs. Sums wrap around.
func HadamardBatch(dst []int16, x []float32, signs []int16, scale float32) {
	dst, signs = dst[:BatchSize*len(x)], signs[:BatchSize*len(x)]
	if !useAVX2 {
		for i, v := range x {
			rounded := int16(math.RoundToEven(float64(float32(v * scale))))
			out := dst[i*BatchSize:][:BatchSize]
			for j, sign := range signs[i*BatchSize:][:BatchSize] {
				out[j] = rounded * sign
			}
		}
		butterflies(dst, BatchSize)
		return
	}
	spreadAVX2(dst, x, signs, scale)
	for gap := 8 * BatchSize; gap < len(dst); gap *= 8 {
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

// butterflies applies the steps of the transform from gap upwards, two at a time where it can.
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

// Vertices splits each of the interleaved transforms in x into blocks of axes numbers, where axes is a multiple of 4.
// For each block it encodes the number of greatest magnitude: twice its position, counted from 1 at the end of the
// block, plus 1 if it is negative. Stored signatures contain this encoding. len(dst) is the number of blocks, and must
// be a multiple of BatchSize.
func Vertices(dst, x []int16, axes int) {
	x = x[:len(dst)*axes]
	if useAVX2 && len(dst) > 0 {
		verticesAVX2(dst, x, axes)
		return
	}
	for i := range dst {
		block := x[i/BatchSize*BatchSize*axes+i%BatchSize:]
		var high, low int16
		for axis := range axes {
			high, low = max(high, block[axis*BatchSize]), min(low, block[axis*BatchSize])
		}
		extreme, negative := high, 0
		if high+low < 0 {
			extreme, negative = low, 1
		}
		axis := 0
		for block[axis*BatchSize] != extreme {
			axis++
		}
		dst[i] = int16(2*(axes-axis) + negative)
	}
}

package vec

import (
	"encoding/binary"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

// sameBits runs f with the kernels and with their twins, on equal random input.
func sameBits[T comparable](t *testing.T, size int, f func(*rand.Rand) []T) {
	t.Helper()
	if !useAVX2 {
		t.Skip("no vector path on this CPU")
	}
	defer func() { useAVX2 = true }()
	fast := f(rand.New(rand.NewPCG(1, uint64(size))))
	useAVX2 = false
	if plain := f(rand.New(rand.NewPCG(1, uint64(size)))); !slices.Equal(fast, plain) {
		t.Errorf("size %d: the kernel and its twin differ", size)
	}
}

func normals[F Float](r *rand.Rand, n int) []F {
	x := make([]F, n)
	for i := range x {
		x[i] = F(r.NormFloat64())
	}
	return x
}

func bitsOf[F Float](x ...F) (out []uint64) {
	for _, v := range x {
		out = append(out, math.Float64bits(float64(v)))
	}
	return out
}

func randomBytes(r *rand.Rand, n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(r.Uint32())
	}
	return b
}

func allSums[F Float](r *rand.Rand, n int) []uint64 {
	a, b := normals[F](r, n), normals[F](r, n)
	return bitsOf(Dot(a, b), SquaredDistance(a, b), AbsoluteDistance(a, b))
}

func TestArithmeticEqualsTwin(t *testing.T) {
	for n := range 100 {
		sameBits(t, n, func(r *rand.Rand) []uint64 { return allSums[float32](r, n) })
		sameBits(t, n, func(r *rand.Rand) []uint64 { return allSums[float64](r, n) })
		sameBits(t, n, func(r *rand.Rand) []uint64 {
			encoded, _ := binary.Append([]byte{0}, binary.LittleEndian, normals[float32](r, n))
			wide := make([]float64, n)
			Widen(wide, encoded[1:])
			return bitsOf(wide...)
		})
		sameBits(t, n, func(r *rand.Rand) []uint64 {
			dst := make([]float32, n)
			ScaleDifference(dst, normals[float64](r, n), normals[float32](r, n), r.Float64())
			return bitsOf(dst...)
		})
		sameBits(t, n, func(r *rand.Rand) []uint64 {
			dst := [PanelWidth]float64{1}
			Project(&dst, normals[float32](r, n*PanelWidth), normals[float64](r, n))
			return bitsOf(dst[:]...)
		})
	}
}

func TestTransformsEqualTwin(t *testing.T) {
	for n := 8; n <= 8192; n *= 2 {
		for _, filled := range []int{1, n} { // zeros bring out the sign of zero
			sameBits(t, n, func(r *rand.Rand) []uint64 {
				x := append(normals[float32](r, filled), make([]float32, n-filled)...)
				Hadamard(x, normals[float32](r, n))
				return bitsOf(x...)
			})
		}
		sameBits(t, n, func(r *rand.Rand) []int16 {
			dst, signs, x := make([]int16, n*BatchSize), make([]int16, n*BatchSize), normals[float32](r, n)
			for i := range signs {
				signs[i] = int16(1 - 2*r.IntN(2))
			}
			x[0], x[1] = 0.5/1024, -1.5/1024 // ties
			HadamardBatch(dst, x, signs, 1024)
			return dst
		})
	}
}

func TestVerticesEqualTwin(t *testing.T) {
	for axes := 4; axes <= 256; axes *= 2 {
		for _, span := range []int{1, 5, 1 << 16} {
			sameBits(t, axes, func(r *rand.Rand) []int16 {
				dst, x := make([]int16, 3*BatchSize), make([]int16, 3*BatchSize*axes)
				for i := range x {
					x[i] = int16(r.IntN(span) - span/2)
				}
				Vertices(dst, x, axes)
				return dst
			})
		}
	}
}

func TestSignsEqualTwin(t *testing.T) {
	sameBits(t, 9, func(r *rand.Rand) []byte {
		dst := randomBytes(r, 9)
		Signs(dst, append([]float32{0, float32(math.Copysign(0, -1))}, normals[float32](r, 70)...))
		return dst
	})
}

func TestEqualBitsCountsEveryBit(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, size := range []int{2, 8, 18, 64, 128} {
		stride, out := size+6, make([]int32, 50)
		a, others := randomBytes(r, size), randomBytes(r, stride*len(out))
		copy(others, a)
		EqualBits(out, a, others, stride)
		for i, got := range out {
			want := 0
			for j := range a {
				want += bits.OnesCount8(^(a[j] ^ others[i*stride+j]))
			}
			if int(got) != want {
				t.Fatalf("%d bytes, other %d: %d equal bits, want %d", size, i, got, want)
			}
		}
	}
}

func TestHadamardIsTheMatrix(t *testing.T) {
	for n := 8; n <= 128; n *= 2 {
		for column := range n {
			x := make([]float32, n)
			x[column] = 1
			Hadamard(x, slices.Repeat([]float32{1}, n))
			for row, got := range x {
				if want := float32(1 - 2*(bits.OnesCount(uint(row&column))%2)); got != want {
					t.Fatalf("size %d: entry (%d, %d) is %v, want %v", n, row, column, got, want)
				}
			}
		}
	}
}

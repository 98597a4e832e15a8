package vec

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
	"testing"

	"github.com/neardup/neardup/internal/testkit"
)

// sameBits calls f with the AVX2 kernels and with their Go versions, on the same random input, and compares the
// results.
func sameBits[T comparable](t *testing.T, size int, f func(testkit.Writer) []T) {
	t.Helper()
	if !useAVX2 {
		t.Skip("no vector path on this CPU")
	}
	defer func() { useAVX2 = true }()
	fast := f(testkit.NewWriter(uint64(size)))
	useAVX2 = false
	if plain := f(testkit.NewWriter(uint64(size))); !slices.Equal(fast, plain) {
		t.Errorf("size %d: the kernel and its Go version differ", size)
	}
}

func normals[F Float](r testkit.Writer, n int) []F {
	return testkit.Draw(n, func() F { return F(r.NormFloat64()) })
}

func bitsOf[F Float](x ...F) (out []uint64) {
	for _, v := range x {
		out = append(out, math.Float64bits(float64(v)))
	}
	return out
}

func allSums[F Float](r testkit.Writer, n int) []uint64 {
	a, b := normals[F](r, n), normals[F](r, n)
	return bitsOf(Dot(a, b), SquaredDistance(a, b), AbsoluteDistance(a, b))
}

func TestArithmeticEqualsTheGoVersion(t *testing.T) {
	for n := range 100 {
		sameBits(t, n, func(r testkit.Writer) []uint64 { return allSums[float32](r, n) })
		sameBits(t, n, func(r testkit.Writer) []uint64 { return allSums[float64](r, n) })
		sameBits(t, n, func(r testkit.Writer) []uint64 {
			encoded, _ := binary.Append([]byte{0}, binary.LittleEndian, normals[float32](r, n))
			wide := make([]float64, n)
			Widen(wide, encoded[1:])
			return bitsOf(wide...)
		})
		sameBits(t, n, func(r testkit.Writer) []uint64 {
			dst := make([]float32, n)
			ScaleDifference(dst, normals[float64](r, n), normals[float32](r, n), r.Float64())
			return bitsOf(dst...)
		})
		sameBits(t, n, func(r testkit.Writer) []uint64 {
			dst := [PanelWidth]float64{1}
			Project(&dst, normals[float32](r, n*PanelWidth), normals[float64](r, n))
			return bitsOf(dst[:]...)
		})
	}
}

func TestTransformsEqualTheGoVersion(t *testing.T) {
	for n := 8; n <= 8192; n *= 2 {
		for _, filled := range []int{1, n} { // mostly zeros, to test the sign of zero
			sameBits(t, n, func(r testkit.Writer) []uint64 {
				x := append(normals[float32](r, filled), make([]float32, n-filled)...)
				Hadamard(x, normals[float32](r, n))
				return bitsOf(x...)
			})
		}
		sameBits(t, n, func(r testkit.Writer) []int16 {
			dst, x := make([]int16, n*BatchSize), normals[float32](r, n)
			signs := testkit.Draw(len(dst), func() int16 { return int16(1 - 2*r.IntN(2)) })
			x[0], x[1] = 0.5/1024, -1.5/1024 // ties
			HadamardBatch(dst, x, signs, 1024)
			return dst
		})
	}
}

func TestVerticesEqualTheGoVersion(t *testing.T) {
	for axes := 4; axes <= 256; axes *= 2 {
		for _, span := range []int{1, 5, 1 << 16} {
			sameBits(t, axes, func(r testkit.Writer) []int16 {
				dst := make([]int16, 3*BatchSize)
				x := testkit.Draw(len(dst)*axes, func() int16 { return int16(r.IntN(span) - span/2) })
				Vertices(dst, x, axes)
				return dst
			})
		}
	}
}

func TestSignsEqualTheGoVersion(t *testing.T) {
	sameBits(t, 9, func(r testkit.Writer) []byte {
		dst := r.Bytes(9)
		Signs(dst, append([]float32{0, float32(math.Copysign(0, -1))}, normals[float32](r, 70)...))
		return dst
	})
}

func TestEqualBitsCountsEveryBit(t *testing.T) {
	r := testkit.NewWriter(1)
	for _, size := range []int{2, 8, 18, 64, 128} {
		stride, out := size+6, make([]int32, 50)
		a, others := r.Bytes(size), r.Bytes(stride*len(out))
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

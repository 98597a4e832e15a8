// Package sphere hashes the direction of a vector. Three rounds of random signs and a Hadamard transform approximate a
// random rotation in n log n operations instead of n² (Andoni et al., "Practical and Optimal LSH for Angular
// Distance").
package sphere

import (
	"math"
	"math/bits"
	"slices"

	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/numeric/vec"
)

// Width is the length that vectors are padded to. With fewer than 512 numbers, the rotated coordinates would not be
// close enough to normally distributed.
func Width(dimension int) int { return 1 << bits.Len(uint(max(dimension, 512)-1)) }

// Scratch is working memory for one goroutine. Its zero value is ready.
type Scratch struct {
	rotated  []float32
	batch    []int16
	vertices []int16
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

type rotation [3][]float32

func newRotation(width int, random *portable.Random) (r rotation) {
	for round := range r {
		r[round] = randomSigns(width, float32(1/math.Sqrt(float64(width))), random)
	}
	return r
}

func randomSigns[T float32 | int16](n int, magnitude T, random *portable.Random) []T {
	signs := make([]T, n)
	for chunk := range slices.Chunk(signs, 64) {
		word := random.Uint64()
		for i := range chunk {
			chunk[i] = T(1-2*int(word>>i&1)) * magnitude
		}
	}
	return signs
}

func (r rotation) apply(x []float32, s *Scratch) []float32 {
	s.rotated = resize(s.rotated, len(r[0]))
	n := copy(s.rotated, x)
	clear(s.rotated[n:])
	for _, factors := range r {
		vec.Hadamard(s.rotated, factors)
	}
	return s.rotated
}

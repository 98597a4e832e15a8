// Package sphere hashes directions. Three rounds of random signs and a Hadamard
// transform stand in for a random rotation, at n log n operations and not n²
// (Andoni et al., "Practical and Optimal LSH for Angular Distance").
package sphere

import (
	"math"
	"math/bits"
	"slices"

	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/numeric/vec"
)

// Width is the length that vectors are padded to. Fewer than 512 numbers would
// mix too little to pass for normal ones.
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

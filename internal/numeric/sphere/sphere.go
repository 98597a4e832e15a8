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
	lanes    []int16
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
	clear(s.rotated[copy(s.rotated, x):])
	for _, factors := range r {
		vec.Hadamard(s.rotated, factors)
	}
	return s.rotated
}

// Hyperplanes tells on which side of random hyperplanes a vector lies.
type Hyperplanes struct {
	width     int
	rotations []rotation
}

// NewHyperplanes returns at least count hyperplanes.
func NewHyperplanes(dimension, count int, random *portable.Random) *Hyperplanes {
	h := &Hyperplanes{width: Width(dimension)}
	for ; count > 0; count -= h.width {
		h.rotations = append(h.rotations, newRotation(h.width, random))
	}
	return h
}

// Sides fills dst with a bit for each hyperplane.
func (h *Hyperplanes) Sides(dst []byte, x []float32, s *Scratch) {
	for i := 0; len(dst) > 0; i++ {
		n := min(len(dst), h.width/8)
		vec.Signs(dst[:n], h.rotations[i].apply(x, s))
		dst = dst[n:]
	}
}

// Polytopes finds a vector's nearest vertex on each of many random cross-polytopes.
// After one shared rotation, every further round of signs and a transform yields
// Width/axes of them, and is done in 16-bit integers, vec.Lanes rounds at a time.
type Polytopes struct {
	axes, count int
	rotation    rotation
	passes      [][]int16
}

// The number of axes of a polytope is a power of two between these.
const (
	MinAxes = 4
	MaxAxes = 256
)

// ValidAxes reports whether a polytope can have so many axes.
func ValidAxes(axes int) bool { return axes >= MinAxes && axes <= MaxAxes && axes&(axes-1) == 0 }

// deviation is that of the integers that a round puts out: 16 bits hold eight times as much.
const deviation = 4096

// RoundingAngle is by how much rounding to integers parts two vectors, at right angles to all else.
func RoundingAngle(dimension int) float64 {
	return float64(math.Sqrt(float64(Width(dimension))/6) / deviation)
}

// HashesPerPass is how many polytopes cost no more than one.
func HashesPerPass(dimension, axes int) int { return vec.Lanes * Width(dimension) / axes }

// NewPolytopes returns count polytopes.
func NewPolytopes(dimension, axes, count int, random *portable.Random) *Polytopes {
	width := Width(dimension)
	p := &Polytopes{axes: axes, count: count, rotation: newRotation(width, random)}
	for ; count > 0; count -= HashesPerPass(dimension, axes) {
		p.passes = append(p.passes, randomSigns[int16](vec.Lanes*width, 1, random))
	}
	return p
}

// Vertices returns a number from 2 to 2×axes+1 for each polytope, valid until s is used again.
func (p *Polytopes) Vertices(x []float32, s *Scratch) []int16 {
	scale := float32(deviation / max(math.Sqrt(vec.Dot(x, x)), 1e-20))
	rotated := p.rotation.apply(x, s)
	s.lanes = resize(s.lanes, vec.Lanes*len(rotated))
	s.vertices = resize(s.vertices, (p.count+vec.Lanes-1)/vec.Lanes*vec.Lanes)
	rest := s.vertices
	for _, signs := range p.passes {
		n := min(len(rest), len(s.lanes)/p.axes)
		vec.HadamardLanes(s.lanes, rotated, signs, scale)
		vec.Vertices(rest[:n], s.lanes, p.axes)
		rest = rest[n:]
	}
	return s.vertices[:p.count]
}

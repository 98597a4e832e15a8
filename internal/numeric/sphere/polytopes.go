package sphere

import (
	"math"

	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/numeric/vec"
)

// Polytopes finds a vector's nearest vertex on each of many random cross-polytopes. After one shared rotation, each
// further round of signs and a transform yields Width/axes vertices. These rounds use 16-bit integers, and are computed
// vec.BatchSize at a time.
type Polytopes struct {
	axes, count int
	rotation    rotation
	batches     [][]int16
}

// The number of axes of a polytope is a power of two between these.
const (
	MinAxes = 4
	MaxAxes = 256
)

// ValidAxes reports whether a polytope can have this number of axes.
func ValidAxes(axes int) bool { return axes >= MinAxes && axes <= MaxAxes && axes&(axes-1) == 0 }

// deviation is the standard deviation of the integers that a round produces. An int16 holds eight times as much.
const deviation = 4096

// RoundingAngle is the angle that rounding to integers puts between two vectors. The
// error is independent of their own angle, so the squares of the two add up.
func RoundingAngle(dimension int) float64 {
	return float64(math.Sqrt(float64(Width(dimension))/6) / deviation)
}

// HashesPerBatch is the number of vertices that one batch of transforms yields. Computing fewer takes just as long.
func HashesPerBatch(dimension, axes int) int { return vec.BatchSize * Width(dimension) / axes }

// NewPolytopes returns count polytopes.
func NewPolytopes(dimension, axes, count int, random *portable.Random) *Polytopes {
	width := Width(dimension)
	p := &Polytopes{axes: axes, count: count, rotation: newRotation(width, random)}
	for ; count > 0; count -= HashesPerBatch(dimension, axes) {
		p.batches = append(p.batches, randomSigns[int16](vec.BatchSize*width, 1, random))
	}
	return p
}

// Vertices returns a number from 2 to 2×axes+1 for each polytope, valid until s is used again.
func (p *Polytopes) Vertices(x []float32, s *Scratch) []int16 {
	scale := float32(deviation / max(math.Sqrt(vec.Dot(x, x)), 1e-20))
	rotated := p.rotation.apply(x, s)
	s.batch = resize(s.batch, vec.BatchSize*len(rotated))
	s.vertices = resize(s.vertices, (p.count+vec.BatchSize-1)/vec.BatchSize*vec.BatchSize)
	rest := s.vertices
	for _, signs := range p.batches {
		n := min(len(rest), len(s.batch)/p.axes)
		vec.HadamardBatch(s.batch, rotated, signs, scale)
		vec.Vertices(rest[:n], s.batch, p.axes)
		rest = rest[n:]
	}
	return s.vertices[:p.count]
}

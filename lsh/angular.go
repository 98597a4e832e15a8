package lsh

import (
	"errors"
	"fmt"

	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/numeric/sphere"
	"github.com/neardup/neardup/internal/numeric/vec"
)

// ErrZeroVector is returned by the families for cosine similarity, since zeros have no direction.
var ErrZeroVector = errors.New("lsh: a zero vector has no direction")

// Hyperplanes is the family for cosine similarity whose hashes are single bits:
// the side of a random hyperplane that a vector lies on. Vectors need not be normalised.
type Hyperplanes[F float32 | float64] struct {
	vectorShape
	planes *sphere.Hyperplanes
}

// NewHyperplanes returns size hash functions for vectors of the given dimension.
func NewHyperplanes[F float32 | float64](dimension, size int, seed uint64) (*Hyperplanes[F], error) {
	shape, err := newVectorShape(dimension, size, seed)
	if err != nil {
		return nil, err
	}
	return &Hyperplanes[F]{shape, sphere.NewHyperplanes(dimension, size, portable.NewRandom(seed, "hyperplanes"))}, nil
}

// Collision returns the probability that one hash is equal for two vectors: 1 − θ/π at an angle θ.
func (h *Hyperplanes[F]) Collision(cosine float64) float64 {
	return sphere.HyperplaneCollision(portable.Acos(cosine))
}

// Hash implements [Family].
func (h *Hyperplanes[F]) Hash(dst []uint64, vector []F) ([]uint64, error) {
	s := vectorScratches.Get().(*vectorScratch)
	defer vectorScratches.Put(s)
	if err := normalise(s, vector, h.dimension); err != nil {
		return dst, err
	}
	s.sides = resize(s.sides, (h.size+7)/8)
	h.planes.Sides(s.sides, s.unit, &s.sphere)
	for i := range h.size {
		dst = append(dst, uint64(s.sides[i/8]>>(i%8)&1))
	}
	return dst, nil
}

func (h *Hyperplanes[F]) String() string { return fmt.Sprintf("hyperplanes(%s)", h.parameters()) }

// CrossPolytope is the family for cosine similarity whose hash is the nearest of the 2×axes directions along the axes
// of a randomly rotated space. It needs fewer bands than [Hyperplanes] to separate dissimilar vectors equally well.
type CrossPolytope[F float32 | float64] struct {
	vectorShape
	axes      int
	polytopes *sphere.Polytopes
}

// NewCrossPolytope returns size hash functions for vectors of the given dimension. axes is a power of two from 4 to
// 256, whatever the dimension. More axes make a hash more selective, and slower in proportion.
func NewCrossPolytope[F float32 | float64](dimension, axes, size int, seed uint64) (*CrossPolytope[F], error) {
	shape, err := newVectorShape(dimension, size, seed)
	if err != nil {
		return nil, err
	}
	if !sphere.ValidAxes(axes) {
		return nil, fmt.Errorf("lsh: axes must be a power of two from %d to %d, got %d", sphere.MinAxes, sphere.MaxAxes, axes)
	}
	random := portable.NewRandom(seed, "cross-polytope")
	return &CrossPolytope[F]{shape, axes, sphere.NewPolytopes(dimension, axes, size, random)}, nil
}

// Collision returns the probability that one hash is equal for two vectors. It has
// no closed form; this is a numerical integral, good to about 0.01.
func (c *CrossPolytope[F]) Collision(cosine float64) float64 {
	return sphere.PolytopeCollision(c.axes, portable.Acos(cosine))
}

// Hash implements [Family].
func (c *CrossPolytope[F]) Hash(dst []uint64, vector []F) ([]uint64, error) {
	s := vectorScratches.Get().(*vectorScratch)
	defer vectorScratches.Put(s)
	if err := normalise(s, vector, c.dimension); err != nil {
		return dst, err
	}
	for _, vertex := range c.polytopes.Vertices(s.unit, &s.sphere) {
		dst = append(dst, uint64(vertex))
	}
	return dst, nil
}

func (c *CrossPolytope[F]) String() string {
	return fmt.Sprintf("cross-polytope(axes=%d,%s)", c.axes, c.parameters())
}

func normalise[F vec.Float](s *vectorScratch, vector []F, dimension int) error {
	if err := widen(s, vector, dimension); err != nil {
		return err
	}
	norm := vec.Norm(s.wide)
	if norm == 0 {
		return ErrZeroVector
	}
	s.unit = resize(s.unit, dimension)
	clear(s.unit)
	vec.ScaleDifference(s.unit, s.wide, s.unit, 1/norm) // s.unit is zero, so this only scales
	return nil
}

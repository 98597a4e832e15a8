package lsh

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/neardup/neardup/internal/numeric/sphere"
	"github.com/neardup/neardup/internal/numeric/vec"
)

// vectorShape holds the parameters that all families for vectors have.
type vectorShape struct {
	dimension, size int
	seed            uint64
}

func newVectorShape(dimension, size int, seed uint64) (vectorShape, error) {
	return vectorShape{dimension, size, seed}, errors.Join(checkSize("dimension", dimension), checkSize("size", size))
}

// Size implements [Family].
func (v *vectorShape) Size() int { return v.size }

func (v *vectorShape) parameters() string {
	return fmt.Sprintf("dimension=%d,size=%d,seed=%d", v.dimension, v.size, v.seed)
}

type vectorScratch struct {
	wide   []float64
	unit   []float32
	sides  []byte
	sphere sphere.Scratch
}

var vectorScratches = sync.Pool{New: func() any { return new(vectorScratch) }}

// widen checks a vector and copies it to s.wide.
func widen[F vec.Float](s *vectorScratch, vector []F, dimension int) error {
	if len(vector) != dimension {
		return fmt.Errorf("lsh: the vector has %d numbers, want %d", len(vector), dimension)
	}
	if i := vec.FirstNotFinite(vector); i >= 0 {
		return fmt.Errorf("lsh: number %d of the vector is %v", i, vector[i])
	}
	s.wide = vec.AppendWide(s.wide[:0], vector)
	return nil
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

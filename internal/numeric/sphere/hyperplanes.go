package sphere

import (
	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/numeric/vec"
)

// Hyperplanes computes which side of each of many random hyperplanes a vector is on.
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

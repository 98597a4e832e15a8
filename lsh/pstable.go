package lsh

import (
	"fmt"
	"math"

	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/numeric/vec"
)

// PStable is the family for a distance between vectors. A hash projects the vector onto a random line that is divided
// into buckets at a random offset, and returns the number of the bucket. A width of about four times the maximum
// distance is a good start. Projections are float64, so they lose distances under 1e-12 of a vector's length.
type PStable[F float32 | float64] struct {
	vectorShape
	law     stableLaw
	width   float64
	panels  [][]float32
	offsets []float64
}

type stableLaw string

const (
	gaussian stableLaw = "gaussian"
	cauchy   stableLaw = "cauchy"
)

// NewGaussian returns size hash functions for Euclidean distance, with buckets of the given width.
func NewGaussian[F float32 | float64](dimension int, width float64, size int, seed uint64) (*PStable[F], error) {
	return newPStable[F](gaussian, (*portable.Random).Normal, dimension, width, size, seed)
}

// NewCauchy returns size hash functions for Manhattan distance, with buckets of the given width.
func NewCauchy[F float32 | float64](dimension int, width float64, size int, seed uint64) (*PStable[F], error) {
	return newPStable[F](cauchy, (*portable.Random).Cauchy, dimension, width, size, seed)
}

func newPStable[F vec.Float](law stableLaw, draw func(*portable.Random) float64, dimension int, width float64, size int, seed uint64) (*PStable[F], error) {
	shape, err := newVectorShape(dimension, size, seed)
	if err != nil {
		return nil, err
	}
	if !(width > 0) || math.IsInf(width, 0) {
		return nil, fmt.Errorf("lsh: the bucket width must be positive and finite, got %v", width)
	}
	p := &PStable[F]{vectorShape: shape, law: law, width: width}
	random := portable.NewRandom(seed, string(law))
	for len(p.offsets) < size {
		panel := make([]float32, vec.PanelWidth*dimension)
		for i := range panel {
			panel[i] = float32(draw(random))
		}
		p.panels = append(p.panels, panel)
		for range vec.PanelWidth {
			p.offsets = append(p.offsets, random.Uniform())
		}
	}
	return p, nil
}

// Collision returns the probability that one hash is equal for two vectors at a distance.
func (p *PStable[F]) Collision(distance float64) float64 {
	r := p.width / distance
	switch {
	case r > 1e100:
		return 1
	case r < 1e-100:
		return 0
	case p.law == cauchy:
		return (2*math.Atan(r) - math.Log1p(r*r)/r) / math.Pi
	default:
		return math.Erf(r/math.Sqrt2) + math.Sqrt(2/math.Pi)*math.Expm1(-r*r/2)/r
	}
}

// Hash implements [Family].
func (p *PStable[F]) Hash(dst []uint64, vector []F) ([]uint64, error) {
	s := vectorScratches.Get().(*vectorScratch)
	defer vectorScratches.Put(s)
	if err := widen(s, vector, p.dimension); err != nil {
		return dst, err
	}
	var projections [vec.PanelWidth]float64
	for i, offset := range p.offsets[:p.size] {
		if i%vec.PanelWidth == 0 {
			vec.Project(&projections, p.panels[i/vec.PanelWidth], s.wide)
		}
		dst = append(dst, bucketNumber(float64(projections[i%vec.PanelWidth]/p.width)+offset))
	}
	return dst, nil
}

// bucketNumber rounds a position down. It avoids converting out-of-range values to integers, which differs between
// CPUs.
func bucketNumber(position float64) uint64 {
	switch {
	case math.Abs(position) < 1<<53:
		return uint64(int64(math.Floor(position)))
	case math.IsNaN(position):
		return 0
	default:
		return math.Float64bits(position)
	}
}

func (p *PStable[F]) String() string {
	return fmt.Sprintf("%s(width=%v,%s)", p.law, p.width, p.parameters())
}

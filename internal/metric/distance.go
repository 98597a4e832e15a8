package metric

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/neardup/neardup/internal/numeric/bitmask"
	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/lsh"
	"github.com/neardup/neardup/verify"
)

// distanceFit is what Fit learns under Euclidean and Manhattan distance.
type distanceFit struct {
	// Width is that of a bucket, in multiples of the limit.
	Width float64 `json:"width"`
}

// norm is what differs between the two distances.
type norm struct {
	distance func(a, b []float64) float64
	family   func(dimension int, width float64, size int, seed uint64) (*lsh.PStable[float64], error)
	// decay is minus the logarithm of the characteristic function of a projection.
	decay func(t float64) float64
	// widths stop where later rows, denser than the sample, could crowd the buckets.
	widths []float64
}

var norms = map[string]norm{
	Euclidean: {verify.Euclidean[float64], lsh.NewGaussian[float64], func(t float64) float64 { return float64(t * t / 2) }, []float64{2, 3, 4, 6, 8, 12, 16}},
	Manhattan: {verify.Manhattan[float64], lsh.NewCauchy[float64], func(t float64) float64 { return t }, []float64{4, 6, 8, 12, 16, 24, 32, 48}},
}

// sameParity is the probability that two vectors, a number of bucket widths apart,
// fall into buckets that are both even or both odd. For a given projection that
// is a triangle wave; this is the mean of its Fourier series.
func (n norm) sameParity(widths float64) float64 {
	if widths == 0 {
		return 1
	}
	sum := 0.0
	for m, term := 1.0, 1.0; term > 1e-10; m += 2 {
		term = portable.Exp(-n.decay(float64(m*math.Pi*widths))) / (m * m)
		sum += term
	}
	return 0.5 + float64(4/(math.Pi*math.Pi)*sum)
}

// typicalDistance is that of unrelated rows in multiples of the limit, for want of a sample.
const typicalDistance = 5

func fitDistance(spec Spec, sample [][]byte) (Spec, error) {
	if err := checkDistance(spec); err != nil {
		return spec, err
	}
	if spec.Limit == 0 {
		if spec.Bands == 0 {
			spec.Bands = 1
		}
		if spec.Rows == 0 {
			spec.Rows = mostRows
		}
		return withFitted(spec, distanceFit{})
	}

	n, vectors := norms[spec.Name], goodVectors(sample, spec.Dimension, crowdRows)
	gaps := measureCrowd(len(vectors), 1, typicalDistance, func(i, j int) float64 {
		return n.distance(vectors[i], vectors[j]) / spec.Limit
	})
	fit, best := distanceFit{}, noPlan
	for _, width := range n.widths {
		atLimit := n.sameParity(1 / width)
		filter := newSketch(sketchBytes, atLimit, spec.Recall)
		unrelated := gaps.mapped(func(gap float64) float64 { return n.sameParity(gap / width) })
		p := scheme{
			mostRows:  mostRows,
			atLimit:   poolOdds(sketchBits, atLimit),
			unrelated: unrelated.allEqual,
			signature: func(bands, rows int) (int, float64) {
				verified := unrelated.mean(func(p float64) float64 {
					return filter.passes(p) * min(1, float64(bands)*portable.Pow(p, rows))
				})
				return sketchBytes, float64(verified * (plannedRows / 2 * verifyCost))
			},
		}.cheapest(spec)
		if p.beats(best) {
			fit, best = distanceFit{width}, p
		}
	}
	if err := best.adopt(&spec); err != nil {
		return spec, err
	}
	return withFitted(spec, fit)
}

// distance's signature is a pool that is its own sketch: the parities of p-stable
// buckets, which set near pairs apart as well as whole bucket numbers would. At a
// limit of 0 it is bits of a hash of the numbers.
type distance struct {
	sketch
	spec   Spec
	norm   norm
	width  float64
	family *lsh.PStable[float64]
	masks  bitmask.Masks
}

func newDistance(spec Spec) (Metric, error) {
	var fit distanceFit
	err := errors.Join(checkDistance(spec), decodeFitted(spec, &fit))
	if err != nil {
		return nil, err
	}
	m := &distance{spec: spec, norm: norms[spec.Name], width: fit.Width * spec.Limit}
	if spec.Limit > 0 {
		if m.family, err = m.norm.family(vectorDimension(spec), m.width, sketchBits, spec.Seed); err != nil {
			return nil, errDamagedFit
		}
	}
	m.sketch = newSketch(sketchBytes, m.sameBit(spec.Limit), spec.Recall)
	m.masks = bitmask.Random(sketchBits, spec.Rows, spec.Bands, portable.NewRandom(spec.Seed, spec.Name))
	return m, nil
}

func (m *distance) sameBit(score float64) float64 {
	if score <= 0 {
		return 1
	}
	return m.norm.sameParity(score / m.width)
}

func (m *distance) Chance(score float64) float64 {
	return poolOdds(sketchBits, m.sameBit(score))(m.spec.Rows).chance(m.spec.Bands)
}

func (m *distance) Keys(dst []uint64, signature []byte) []uint64 {
	return m.masks.Keys(dst, signature[:sketchBytes])
}

func (m *distance) NewVerifier() Verifier { return newVectorVerifier(m.spec, m.norm.distance) }
func (m *distance) NewSigner() Signer     { return &distanceSigner{distance: m} }

type distanceSigner struct {
	*distance
	vector  []float64
	buckets []uint64
}

func (s *distanceSigner) Sign(signature, value []byte) (_ Digest, err error) {
	if s.vector, err = checkedVector(s.vector, value, s.spec.Dimension); err != nil {
		return Digest{}, err
	}
	signature = signature[:sketchBytes]
	if s.family == nil {
		signExactly(signature, s.vector)
		return digestOfBytes(value), nil
	}
	if s.buckets, err = s.family.Hash(s.buckets[:0], s.vector); err != nil {
		return Digest{}, err
	}
	clear(signature)
	for i, bucket := range s.buckets {
		signature[i/8] |= byte(bucket&1) << (i % 8)
	}
	return digestOfBytes(value), nil
}

func signExactly(signature []byte, vector []float64) {
	var hash uint64
	for _, x := range vector {
		if x == 0 {
			x = 0 // -0 is no distance from 0
		}
		hash = portable.Mix(hash ^ math.Float64bits(x) + 1)
	}
	for i := 0; i < len(signature); i += 8 {
		binary.LittleEndian.PutUint64(signature[i:], portable.Mix(hash+uint64(i)))
	}
}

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

// norm holds what differs between Euclidean and Manhattan distance.
type norm struct {
	distance func(a, b []float64) float64
	family   func(dimension int, width float64, size int, seed uint64) (*lsh.PStable[float64], error)
	// decay is minus the logarithm of the characteristic function of a projection.
	decay func(t float64) float64
	// widths are the bucket widths that Fit tries. Wider buckets could overfill if later rows are closer together than
	// those of the sample.
	widths []float64
}

var norms = map[string]norm{
	Euclidean: {
		distance: verify.Euclidean[float64],
		family:   lsh.NewGaussian[float64],
		decay:    func(t float64) float64 { return float64(t * t / 2) },
		widths:   []float64{2, 3, 4, 6, 8, 12, 16},
	},
	Manhattan: {
		distance: verify.Manhattan[float64],
		family:   lsh.NewCauchy[float64],
		decay:    func(t float64) float64 { return t },
		widths:   []float64{4, 6, 8, 12, 16, 24, 32, 48},
	},
}

// sameParity is the probability that two vectors, a number of bucket widths apart,
// fall into buckets that are both even or both odd. For a given projection that
// is a triangle wave; this is the mean of its Fourier series.
func (n norm) sameParity(widths float64) float64 {
	if widths == 0 {
		return 1
	}
	sum := 0.0
	term := 1.0
	for m := 1.0; term > 1e-10; m += 2 {
		term = portable.Exp(-n.decay(float64(m*math.Pi*widths))) / (m * m)
		sum += term
	}
	return 0.5 + float64(4/(math.Pi*math.Pi)*sum)
}

// distance implements Euclidean and Manhattan distance. Its signature is both its sketch and its hash pool. Each bit is
// the parity of a p-stable bucket number, which separates near pairs as well as the whole number would. At a limit of
// 0, the bits are a plain hash of the vector.
type distance struct {
	sketch
	spec   Spec
	norm   norm
	width  float64
	family *lsh.PStable[float64] // nil at a limit of 0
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
		m.family, err = m.norm.family(vectorDimension(spec), m.width, sketchBits, spec.Seed)
		if err != nil {
			return nil, errDamagedFit
		}
	}
	m.sketch = newSketch(sketchBytes, m.sameBit(spec.Limit), spec.Recall)
	m.masks = bitmask.Random(sketchBits, spec.Rows, spec.Bands, portable.NewRandom(spec.Seed, spec.Name))
	return m, nil
}

// sameBit is the probability that a pair at this distance agrees in a bit of the signature.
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

func (m *distance) NewVerifier() Verifier {
	return &vectorVerifier{spec: m.spec, score: m.norm.distance}
}
func (m *distance) NewSigner() Signer { return &distanceSigner{distance: m} }

type distanceSigner struct {
	*distance
	vector  []float64
	buckets []uint64
}

func (s *distanceSigner) Sign(signature, value []byte) (_ Digest, err error) {
	s.vector, err = checkedVector(s.vector, value, s.spec.Dimension)
	if err != nil {
		return Digest{}, err
	}
	signature = signature[:sketchBytes]
	if s.family == nil {
		signExactly(signature, s.vector)
		return digestOfBytes(value), nil
	}
	s.buckets, err = s.family.Hash(s.buckets[:0], s.vector)
	if err != nil {
		return Digest{}, err
	}
	clear(signature)
	for i, bucket := range s.buckets {
		signature[i/8] |= byte(bucket&1) << (i % 8)
	}
	return digestOfBytes(value), nil
}

// signExactly fills the signature with bits that only equal vectors are likely to share.
func signExactly(signature []byte, vector []float64) {
	var hash uint64
	for _, x := range vector {
		if x == 0 {
			x = 0 // turns -0 into 0
		}
		hash = portable.Mix(hash ^ math.Float64bits(x) + 1)
	}
	for i := 0; i < len(signature); i += 8 {
		binary.LittleEndian.PutUint64(signature[i:], portable.Mix(hash+uint64(i)))
	}
}

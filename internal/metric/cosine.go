package metric

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/neardup/neardup/internal/numeric/bitmask"
	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/numeric/sphere"
	"github.com/neardup/neardup/internal/numeric/vec"
	"github.com/neardup/neardup/verify"
)

// These are the hash families for cosine similarity.
const (
	Hyperplane    = "hyperplane"
	CrossPolytope = "cross-polytope"
)

// These are the sizes of the hash pools. maxAxes lets the vertex of a polytope fit in one byte.
const (
	hyperplaneBits = 1024
	minPolytopes   = 32
	maxPolytopes   = 1024
	maxAxes        = 128
)

// coneTagBytes is the size of the word that ends a signature when there is a cone.
// Its lowest bit, withinRadius, is the only one that is read back.
const (
	coneTagBytes = 2
	withinRadius = 1
)

// cosine's signature is stored in indexes, and has three parts:
//
//	sketch     sketchBits hyperplane bits
//	hash pool  hyperplaneBits more such bits, or a byte for each polytope
//	cone tag   only with a cone: whether the row lies within its radius
type cosine struct {
	sketch
	cosineFit
	spec      Spec
	mainBands int       // all but the cone's inner bands
	origin    []float32 // all zeros

	sketchPlanes  *sphere.Hyperplanes
	bandPlanes    *sphere.Hyperplanes
	polytopes     *sphere.Polytopes
	bandMasks     bitmask.Masks
	bandPolytopes []uint16 // the polytopes of each band in turn
	innerMasks    bitmask.Masks
}

func newCosine(spec Spec) (Metric, error) {
	dimension := vectorDimension(spec)
	m := &cosine{spec: spec, origin: make([]float32, dimension)}
	if err := decodeFitted(spec, &m.cosineFit); err != nil {
		return nil, err
	}
	if c := m.Cone; c != nil {
		if !c.valid(dimension, spec.Bands) {
			return nil, errDamagedFit
		}
		spec.Bands -= c.Bands
	}
	if err := checkCosine(spec); err != nil {
		return nil, err
	}
	m.mainBands = spec.Bands
	random := portable.NewRandom(spec.Seed, Cosine)
	m.sketchPlanes = sphere.NewHyperplanes(dimension, sketchBits, random)
	if c := m.Cone; c != nil {
		m.innerMasks = bitmask.Random(sketchBits, c.Rows, c.Bands, random)
	}
	switch {
	case spec.Family == Hyperplane:
		m.bandPlanes = sphere.NewHyperplanes(dimension, hyperplaneBits, random)
		m.bandMasks = bitmask.Random(hyperplaneBits, spec.Rows, m.mainBands, random)
	case m.validPolytopes(spec.Rows):
		m.polytopes = sphere.NewPolytopes(dimension, m.Axes, m.Polytopes, random)
		m.bandPolytopes = drawBands(m.Polytopes, spec.Rows, m.mainBands, random)
	default:
		return nil, errDamagedFit
	}
	m.sketch = newSketch(m.signatureBytes(), sphere.HyperplaneCollision(limitAngle(spec)), spec.Recall)
	return m, nil
}

// drawBands returns the polytopes of each band in turn, taken from successive random permutations of the pool. These
// bands overlap less than independent ones would, so they can only miss fewer pairs.
func drawBands(polytopes, rows, bands int, random *portable.Random) (drawn []uint16) {
	shuffled := make([]uint16, polytopes)
	for len(drawn) < bands*rows {
		for i := range shuffled { // Fisher–Yates, inside out
			j := random.Below(i + 1)
			shuffled[i] = shuffled[j]
			shuffled[j] = uint16(i)
		}
		drawn = append(drawn, shuffled[:polytopes-polytopes%rows]...)
	}
	return drawn[:bands*rows]
}

func checkCosine(spec Spec) error {
	if err := checkThreshold(spec); err != nil {
		return err
	}
	if spec.Family != Hyperplane && spec.Family != CrossPolytope {
		return fmt.Errorf("--family must be %s or %s, not %q", CrossPolytope, Hyperplane, spec.Family)
	}
	return checkShape(spec)
}

// limitAngle returns the angle of a pair at the limit. It is never 0, because rounding can separate parallel vectors.
func limitAngle(spec Spec) float64 { return max(portable.Acos(spec.Limit), 0.005) }

// Chance returns a lower bound, which holds wherever the pair is in relation to the cone.
func (m *cosine) Chance(score float64) float64 {
	angle := portable.Acos(score)
	chance := m.odds(vectorDimension(m.spec), angle)(m.spec.Rows).chance(m.mainBands)
	if c := m.Cone; c != nil {
		return min(chance, poolOdds(sketchBits, sphere.HyperplaneCollision(angle))(c.Rows).chance(c.Bands))
	}
	return chance
}

// Keys omits the cone's inner bands for a row outside its radius.
func (m *cosine) Keys(dst []uint64, signature []byte) []uint64 {
	pool := signature[sketchBytes:]
	if m.polytopes == nil {
		dst = m.bandMasks.Keys(dst, pool[:hyperplaneBits/8])
	}
	rows := m.spec.Rows
	for rest := m.bandPolytopes; len(rest) > 0; rest = rest[rows:] {
		key := uint64(len(rest)) << 8 // differs from band to band
		for _, polytope := range rest[:rows] {
			key = (key + uint64(pool[polytope])) * 0x9e3779b97f4a7c15
		}
		dst = append(dst, portable.Mix(key))
	}
	if m.Cone != nil && signature[m.signatureSize-coneTagBytes]&withinRadius != 0 {
		dst = m.innerMasks.Keys(dst, signature[:sketchBytes])
	}
	return dst
}

func (m *cosine) NewVerifier() Verifier {
	return &vectorVerifier{spec: m.spec, score: verify.Cosine[float64]}
}

func (m *cosine) NewSigner() Signer {
	return &cosineSigner{cosine: m, direction: make([]float32, len(m.origin))}
}

type cosineSigner struct {
	*cosine
	vector    []float64
	direction []float32
	scratch   sphere.Scratch
}

func (s *cosineSigner) Sign(signature, value []byte) (_ Digest, err error) {
	s.vector, err = checkedVector(s.vector, value, s.spec.Dimension)
	if err != nil {
		return Digest{}, err
	}
	norm := vec.Norm(s.vector)
	if norm == 0 {
		return Digest{}, ErrMatchesNothing
	}
	vec.ScaleDifference(s.direction, s.vector, s.origin, 1/norm)
	s.sketchPlanes.Sides(signature[:sketchBytes], s.direction, &s.scratch)
	if c := s.Cone; c != nil {
		vec.ScaleDifference(s.direction, s.vector, c.Centre, 1/norm)
		// The tag's other bits repeat the sketch. If they were constant, all rows would agree in this word.
		tag := binary.LittleEndian.Uint16(signature) &^ withinRadius
		if math.Sqrt(vec.Dot(s.direction, s.direction)) < c.Radius {
			tag |= withinRadius
		}
		binary.LittleEndian.PutUint16(signature[s.signatureSize-coneTagBytes:], tag)
	}
	s.fillPool(signature[sketchBytes:])
	return digestOfBytes(value), nil
}

func (s *cosineSigner) fillPool(dst []byte) {
	if s.polytopes == nil {
		s.bandPlanes.Sides(dst[:hyperplaneBits/8], s.direction, &s.scratch)
		return
	}
	for i, vertex := range s.polytopes.Vertices(s.direction, &s.scratch) {
		dst[i] = byte(vertex)
	}
}

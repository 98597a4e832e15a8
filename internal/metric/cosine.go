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

// The families under cosine.
const (
	Hyperplane    = "hyperplane"
	CrossPolytope = "cross-polytope"
)

// The sizes of the pools that bands draw from. A polytope's vertex must fit a byte.
const (
	hyperplaneBits = 1024
	leastPolytopes = 32
	mostPolytopes  = 1024
	mostAxes       = 128
)

// cosineFit is what Fit learns under cosine.
type cosineFit struct {
	// Polytopes is how many there are, and Axes the size of each. Both are 0 for hyperplanes.
	Polytopes int   `json:"polytopes,omitempty"`
	Axes      int   `json:"axes,omitempty"`
	Cone      *cone `json:"cone,omitempty"`
}

// cone spreads out vectors that all point much the same way: bands hash the
// direction from the centre to the unit vector, not the vector itself.
//
// Seen from the centre, two points a distance d apart are at most asin(d/Radius)
// apart if either lies beyond Radius, and the bands are planned for that angle.
// Two points within Radius can be at any angle, so for them the last Bands bands
// draw on the sketch, which is made without the centre. Recall therefore holds
// for any rows; the sample only decides how many lie within Radius.
type cone struct {
	Centre []float32 `json:"centre"`
	Radius float64   `json:"radius"`
	Bands  int       `json:"bands"`
	Rows   int       `json:"rows"`
}

// widen returns the greatest angle, seen from the centre, of a pair that the main bands must find.
func (c *cone) widen(angle float64) float64 {
	if c == nil {
		return angle
	}
	sineSquared := (2 - float64(2*portable.Cos(angle))) / (c.Radius * c.Radius)
	if !(sineSquared < 1) {
		return math.Pi
	}
	return portable.Acos(math.Sqrt(1 - sineSquared))
}

// cosine's signature is a sketch of hyperplane bits; then the pool, of more such
// bits or of a byte for each polytope; then, with a cone, two bytes whose lowest
// bit is set within its radius.
type cosine struct {
	sketch
	cosineFit
	spec      Spec
	mainBands int
	origin    []float32

	sketchPlanes *sphere.Hyperplanes
	bandPlanes   *sphere.Hyperplanes
	polytopes    *sphere.Polytopes
	bandMasks    bitmask.Masks
	bandPlaces   []uint16 // the polytopes of each band in turn
	innerMasks   bitmask.Masks
}

func newCosine(spec Spec) (Metric, error) {
	dimension := vectorDimension(spec)
	m := &cosine{spec: spec, origin: make([]float32, dimension)}
	if err := decodeFitted(spec, &m.cosineFit); err != nil {
		return nil, err
	}
	if c := m.Cone; c != nil {
		if len(c.Centre) != dimension || c.Bands < 1 || c.Bands > mostBands || c.Bands >= spec.Bands || c.Rows < 1 || c.Rows > mostRows {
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
	case sphere.ValidAxes(m.Axes) && m.Axes <= mostAxes && m.Polytopes >= spec.Rows && m.Polytopes <= mostPolytopes && m.Polytopes%2 == 0:
		m.polytopes = sphere.NewPolytopes(dimension, m.Axes, m.Polytopes, random)
		m.bandPlaces = deal(m.Polytopes, spec.Rows, m.mainBands, random)
	default:
		return nil, errDamagedFit
	}
	m.sketch = newSketch(m.signatureSize(), sphere.HyperplaneCollision(limitAngle(spec)), spec.Recall)
	return m, nil
}

// deal returns the places of each band, from one shuffled pool after another.
// Bands that overlap less than independent ones would can only miss fewer pairs.
func deal(pool, rows, bands int, random *portable.Random) (places []uint16) {
	deck := make([]uint16, pool)
	for len(places) < bands*rows {
		for i := range deck {
			j := random.Below(i + 1)
			deck[i], deck[j] = deck[j], uint16(i)
		}
		places = append(places, deck[:pool-pool%rows]...)
	}
	return places[:bands*rows]
}

func checkCosine(spec Spec) error {
	switch {
	case !(spec.Limit > 0 && spec.Limit <= 1):
		return fmt.Errorf("--threshold must be above 0 and at most 1, not %v", spec.Limit)
	case spec.Family != Hyperplane && spec.Family != CrossPolytope:
		return fmt.Errorf("--family is %s or %s, not %q", CrossPolytope, Hyperplane, spec.Family)
	}
	return checkShape(spec)
}

// limitAngle has a floor, since rounding can part even vectors that are parallel.
func limitAngle(spec Spec) float64 { return max(portable.Acos(spec.Limit), 0.005) }

func (f cosineFit) signatureSize() int {
	size := sketchBytes + hyperplaneBits/8
	if f.Axes > 0 {
		size = sketchBytes + f.Polytopes
	}
	if f.Cone != nil {
		size += 2
	}
	return size
}

// odds returns the least odds, in the main bands, of a pair at an angle.
func (f cosineFit) odds(dimension int, angle float64) func(rows int) bandOdds {
	angle = f.Cone.widen(angle)
	if f.Axes == 0 {
		return poolOdds(hyperplaneBits, sphere.HyperplaneCollision(angle))
	}
	rounding := sphere.RoundingAngle(dimension)
	p := sphere.PolytopeCollision(f.Axes, math.Sqrt(float64(angle*angle)+float64(rounding*rounding)))
	return poolOdds(f.Polytopes, p)
}

// Chance is the least that it can be, wherever the pair lies.
func (m *cosine) Chance(score float64) float64 {
	angle := portable.Acos(score)
	chance := m.odds(vectorDimension(m.spec), angle)(m.spec.Rows).chance(m.mainBands)
	if c := m.Cone; c != nil {
		return min(chance, poolOdds(sketchBits, sphere.HyperplaneCollision(angle))(c.Rows).chance(c.Bands))
	}
	return chance
}

// Keys leaves the cone's bands out for a row beyond its radius.
func (m *cosine) Keys(dst []uint64, signature []byte) []uint64 {
	pool := signature[sketchBytes:]
	if m.polytopes == nil {
		dst = m.bandMasks.Keys(dst, pool[:hyperplaneBits/8])
	}
	for rows, places := m.spec.Rows, m.bandPlaces; len(places) > 0; places = places[rows:] {
		key := uint64(len(places)) << 8 // differs from band to band
		for _, place := range places[:rows] {
			key = (key + uint64(pool[place])) * 0x9e3779b97f4a7c15
		}
		dst = append(dst, portable.Mix(key))
	}
	if m.Cone != nil && signature[m.size-2]&1 == 1 {
		dst = m.innerMasks.Keys(dst, signature[:sketchBytes])
	}
	return dst
}

func (m *cosine) NewVerifier() Verifier { return newVectorVerifier(m.spec, verify.Cosine[float64]) }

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
	if s.vector, err = checkedVector(s.vector, value, s.spec.Dimension); err != nil {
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
		// Bits of the sketch fill the word, lest all rows seem to share one.
		tag := binary.LittleEndian.Uint16(signature) &^ 1
		if math.Sqrt(vec.Dot(s.direction, s.direction)) < c.Radius {
			tag |= 1
		}
		binary.LittleEndian.PutUint16(signature[s.size-2:], tag)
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

package metric

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/zeebo/xxh3"

	"github.com/neardup/neardup/internal/bitmask"
	"github.com/neardup/neardup/internal/portable"
	"github.com/neardup/neardup/internal/sphere"
	"github.com/neardup/neardup/internal/vec"
	"github.com/neardup/neardup/verify"
)

// The families under cosine.
const (
	Hyperplane    = "hyperplane"
	CrossPolytope = "cross-polytope"
)

// hyperplaneBits is the size of the pool that hyperplane bands draw from.
const hyperplaneBits = 1024

// cosineFit is what Fit learns under cosine.
type cosineFit struct {
	// Axes is the size of each cross-polytope.
	Axes int   `json:"axes,omitempty"`
	Cone *cone `json:"cone,omitempty"`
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

// cosine's signature is a sketch of hyperplane bits; then either a pool of more
// such bits, or four bytes for each band of cross-polytopes; then, with a cone,
// two bytes whose lowest bit is set within its radius.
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
	innerMasks   bitmask.Masks
}

func newCosine(spec Spec) (Metric, error) {
	dimension := vectorDimension(spec)
	m := &cosine{spec: spec, mainBands: spec.Bands, origin: make([]float32, dimension)}
	if err := errors.Join(checkCosine(spec), decodeFitted(spec, &m.cosineFit)); err != nil {
		return nil, err
	}
	random := portable.NewRandom(spec.Seed, Cosine)
	m.sketchPlanes = sphere.NewHyperplanes(dimension, sketchBits, random)
	if c := m.Cone; c != nil {
		if len(c.Centre) != dimension || c.Bands < 1 || c.Bands >= spec.Bands || c.Rows < 1 || c.Rows > mostRows {
			return nil, errDamagedFit
		}
		m.mainBands -= c.Bands
		m.innerMasks = bitmask.Random(sketchBits, c.Rows, c.Bands, random)
	}
	switch {
	case spec.Family == Hyperplane:
		m.bandPlanes = sphere.NewHyperplanes(dimension, hyperplaneBits, random)
		m.bandMasks = bitmask.Random(hyperplaneBits, spec.Rows, m.mainBands, random)
	case sphere.ValidAxes(m.Axes):
		m.polytopes = sphere.NewPolytopes(dimension, m.Axes, m.mainBands*spec.Rows, random)
	default:
		return nil, errDamagedFit
	}
	m.sketch = newSketch(m.signatureSize(m.mainBands), sphere.HyperplaneCollision(limitAngle(spec)), spec.Recall)
	return m, nil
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

func (f cosineFit) signatureSize(mainBands int) int {
	size := sketchBytes + hyperplaneBits/8
	if f.Axes > 0 {
		size = sketchBytes + 4*mainBands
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
	return func(rows int) bandOdds { return bandOdds{{1, portable.Pow(p, rows)}} }
}

// Chance is, with a cone, the least that it is wherever the pair lies.
func (m *cosine) Chance(score float64) float64 {
	angle := portable.Acos(score)
	chance := m.odds(vectorDimension(m.spec), angle)(m.spec.Rows).chance(m.mainBands)
	if c := m.Cone; c != nil {
		return min(chance, poolOdds(sketchBits, sphere.HyperplaneCollision(angle))(c.Rows).chance(c.Bands))
	}
	return chance
}

func (m *cosine) Keys(dst []uint64, signature []byte) []uint64 {
	bands := signature[sketchBytes:]
	if m.polytopes == nil {
		dst = m.bandMasks.Keys(dst, bands[:hyperplaneBits/8])
	} else {
		for band := range m.mainBands {
			dst = append(dst, portable.Mix(uint64(band)<<32|uint64(binary.LittleEndian.Uint32(bands[4*band:]))))
		}
	}
	switch {
	case m.Cone == nil:
	case signature[m.size-2]&1 == 1:
		dst = m.innerMasks.Keys(dst, signature[:sketchBytes])
	default:
		// The row has no use for these bands, so it takes keys that no other has.
		own := xxh3.Hash(signature[:m.size])
		for band := range m.Cone.Bands {
			dst = append(dst, portable.Mix(own+uint64(band)))
		}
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
	s.signBands(signature[sketchBytes:])
	return digestOfBytes(value), nil
}

func (s *cosineSigner) signBands(dst []byte) {
	if s.polytopes == nil {
		s.bandPlanes.Sides(dst[:hyperplaneBits/8], s.direction, &s.scratch)
		return
	}
	vertices, rows := s.polytopes.Vertices(s.direction, &s.scratch), s.spec.Rows
	for band := range s.mainBands {
		var hash uint64
		for _, vertex := range vertices[band*rows:][:rows] {
			hash = (hash + uint64(vertex)) * 0x9e3779b97f4a7c15
		}
		binary.LittleEndian.PutUint32(dst[4*band:], uint32(hash>>32))
	}
}

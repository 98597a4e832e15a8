package metric

import (
	"math"

	"github.com/neardup/neardup/internal/numeric/vec"
	"github.com/neardup/neardup/internal/numeric/within"
)

// gridFilter rounds each number of a vector to one of 128 levels around the group's mean.
//
// Clamping to the grid never increases the distance of two vectors, and rounding moves each vector by a known distance.
// By the triangle inequality, the codes of two duplicates are at most the limit plus both rounding distances apart. So
// a row's radius is half the limit plus its own rounding distance, in steps of the grid.
type gridFilter struct {
	coder
	geometry
	lister *bandLister
	centre []float64
	step   float64
	vector []float64
}

// geometry expresses a metric of vectors as a distance.
type geometry struct {
	limit float64
	// manhattan selects the sum of absolute differences instead of the sum of squares.
	manhattan bool
	// unit scales each vector to length 1.
	unit bool
}

func (m *cosine) NewFilter(group Group, _ Field, candidates Candidates) Filter {
	// Unit vectors at a cosine c are √(2(1−c)) apart. The 1e-9 is far above the rounding error of a cosine.
	limit := math.Sqrt(float64(2*(1-m.spec.Limit)) + 1e-9)
	return newGridFilter(m, m.spec, geometry{limit: limit, unit: true}, group, candidates)
}

func (m *distance) NewFilter(group Group, _ Field, candidates Candidates) Filter {
	return newGridFilter(m, m.spec, geometry{limit: m.spec.Limit, manhattan: m.spec.Name == Manhattan}, group, candidates)
}

func (m *cosine) NewKeyer() Keyer   { return bandKeyer(m, vectorSigner(m)) }
func (m *distance) NewKeyer() Keyer { return bandKeyer(m, vectorSigner(m)) }

func vectorSigner(m Metric) func(signature, prepared []byte) {
	signer := m.NewSigner()
	return func(signature, prepared []byte) {
		_, _ = signer.Sign(signature, prepared) // the value was signed without error before
	}
}

func newGridFilter(m Metric, spec Spec, g geometry, group Group, candidates Candidates) Filter {
	f := &gridFilter{geometry: g, centre: make([]float64, spec.Dimension)}
	f.lister = newBandLister(m, spec.Bands, vectorSigner(m), group, candidates)
	f.description.Code = make([]byte, paddedCodeSize(spec.Dimension))
	f.fitGrid(group)
	return f
}

const middleLevel = within.MaxLevel / 2.0

// fitGrid chooses the grid from a sample of the rows. Any grid is correct, but one that fits rules out more pairs.
func (f *gridFilter) fitGrid(group Group) {
	samples := min(group.Len(), 256)
	sample := func(i int) []float64 { return f.decode(group.Value(i * group.Len() / samples)) }
	for i := range samples {
		for j, x := range sample(i) {
			f.centre[j] += x / float64(2*samples)
		}
	}
	// Halving, then doubling within the range, keeps the mean of the largest numbers finite.
	for j, half := range f.centre {
		f.centre[j] = max(min(2*half, math.MaxFloat64), -math.MaxFloat64)
	}
	var usual, widest float64
	for i := range samples {
		for j, x := range sample(i) {
			deviation := math.Abs(x - f.centre[j])
			usual += deviation / float64(samples*len(f.centre))
			widest = max(widest, deviation)
		}
	}
	// A few outliers must not make the grid coarse for all.
	const maxUsualDeviations = 10
	f.step = min(widest, maxUsualDeviations*usual) / middleLevel
	if !(f.step > 1e-290 && f.step < 1e290) {
		f.step = 1
	}
}

func (f *gridFilter) decode(prepared []byte) []float64 {
	f.vector = decodeVector(f.vector, prepared)
	if f.unit {
		length := vec.Norm(f.vector)
		for i := range f.vector {
			f.vector[i] /= length
		}
	}
	return f.vector
}

func (f *gridFilter) Describe(prepared []byte) *Description {
	d := &f.description
	var absolute, squared float64
	for i, x := range f.decode(prepared) {
		exact := min(max((x-f.centre[i])/f.step+middleLevel, 0), within.MaxLevel)
		d.Code[i] = byte(exact + 0.5)
		moved := math.Abs(exact - float64(d.Code[i]))
		absolute += moved
		squared += float64(moved * moved)
	}
	rounding := math.Sqrt(squared)
	if f.manhattan {
		rounding = absolute
	}
	// No two codes are this far apart, and the sum of two such radii is still finite.
	const widestRadius = 1e12
	halfLimit := min(f.limit/(2*f.step), widestRadius)
	f.lister.list(d, prepared, float64((halfLimit+rounding)*(1+roundingMargin))+roundingMargin)
	return d
}

func (f *gridFilter) FirstWithin(code, others []byte, radii float64) int {
	if f.manhattan {
		return within.Absolute(code, others, boundOf(radii))
	}
	return within.Squared(code, others, boundOf(radii*radii))
}

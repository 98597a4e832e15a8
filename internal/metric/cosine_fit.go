package metric

import (
	"cmp"
	"math"

	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/numeric/sphere"
	"github.com/neardup/neardup/internal/numeric/vec"
)

const (
	// typicalCosine is that of unrelated rows, for want of a sample.
	typicalCosine = 0.3

	// Costs in nanoseconds, as in banding.go.
	polytopePassCost = 2  // for each number of the padded vector
	poolKeyCost      = 10 // beyond keyCost
)

// cosineFit is what Fit learns under cosine.
type cosineFit struct {
	// Polytopes is how many there are, and Axes the size of each. Both are 0 for hyperplanes.
	Polytopes int   `json:"polytopes,omitempty"`
	Axes      int   `json:"axes,omitempty"`
	Cone      *cone `json:"cone,omitempty"`
}

func (f cosineFit) signatureBytes() int {
	size := sketchBytes + hyperplaneBits/8
	if f.Axes > 0 {
		size = sketchBytes + f.Polytopes
	}
	if f.Cone != nil {
		size += coneTagBytes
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

// validPolytopes checks a stored fit. Their number is even because a signature's size must be.
func (f cosineFit) validPolytopes(rows int) bool {
	return sphere.ValidAxes(f.Axes) && f.Axes <= maxAxes &&
		f.Polytopes >= rows && f.Polytopes <= maxPolytopes && f.Polytopes%2 == 0
}

func fitCosine(spec Spec, sample [][]byte) (Spec, error) {
	spec.Family = cmp.Or(spec.Family, CrossPolytope)
	if err := checkCosine(spec); err != nil {
		return spec, err
	}
	units := unitVectors(sample, spec.Dimension)
	some := thinned(units, histogramRows)
	fit, best := chooseMainBands(spec, nil, measureAngles(some, 1-spec.Limit))

	// Bands and rows that the user gave mean the plain family.
	if spec.Bands == 0 && spec.Rows == 0 && len(units) >= minConeRows {
		coneFit, withCone := chooseCone(spec, units)
		if withCone.beats(best) {
			fit, best = coneFit, withCone
		}
	}
	if err := best.applyTo(&spec); err != nil {
		return spec, err
	}
	return withFitted(spec, fit)
}

func unitVectors(sample [][]byte, dimension int) (units [][]float32) {
	for _, vector := range goodVectors(sample, dimension, SampleSize) {
		if norm := vec.Norm(vector); norm > 0 {
			unit := make([]float32, dimension)
			vec.ScaleDifference(unit, vector, unit, 1/norm) // unit is still zero, so this only scales
			units = append(units, unit)
		}
	}
	return units
}

// measureAngles returns the angles between unit vectors whose cosine is below 1 by more than limit.
func measureAngles(units [][]float32, limit float64) histogram {
	return measureGaps(len(units), 1-typicalCosine, func(i, j int) (float64, bool) {
		gap := 1 - vec.Dot(units[i], units[j])
		return gap, gap > limit
	}).mapped(angleOfGap)
}

func angleOfGap(gap float64) float64 { return portable.Acos(1 - gap) }

// chooseMainBands takes the angles between the vectors that the bands hash. c may be nil.
func chooseMainBands(spec Spec, c *cone, angles histogram) (bestFit cosineFit, best banding) {
	dimension := vectorDimension(spec)
	if spec.Family == Hyperplane {
		fit := cosineFit{Cone: c}
		return fit, scheme{
			maxRows:   maxRows,
			atLimit:   fit.odds(dimension, limitAngle(spec)),
			unrelated: angles.mapped(sphere.HyperplaneCollision).allEqual,
			signature: func(bands, _ int) (int, float64) { return fit.signatureBytes(), float64(poolKeyCost * bands) },
		}.cheapest(spec)
	}

	for axes := sphere.MinAxes; axes <= maxAxes; axes *= 2 {
		unrelated := angles.mapped(func(angle float64) float64 { return sphere.PolytopeCollision(axes, angle) })
		perPass := sphere.HashesPerPass(dimension, axes)
		for polytopes := minPolytopes; polytopes <= maxPolytopes; polytopes *= 2 {
			fit := cosineFit{Polytopes: polytopes, Axes: axes, Cone: c}
			hashing := (polytopes + perPass - 1) / perPass * sphere.Width(dimension) * polytopePassCost
			b := scheme{
				maxRows:   min(maxRows, polytopes),
				atLimit:   fit.odds(dimension, limitAngle(spec)),
				unrelated: unrelated.allEqual,
				signature: func(bands, rows int) (int, float64) { return fit.signatureBytes(), float64(hashing + bands*rows) },
			}.cheapest(spec)
			if b.beats(best) {
				bestFit, best = fit, b
			}
		}
	}
	return bestFit, best
}

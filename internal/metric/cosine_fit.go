package metric

import (
	"cmp"
	"math"

	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/numeric/sphere"
	"github.com/neardup/neardup/internal/numeric/vec"
)

const (
	// typicalCosine is the assumed cosine of unrelated rows when there is no sample.
	typicalCosine = 0.3

	// These costs are in nanoseconds, like those in banding.go.
	polytopeBatchCost = 2  // for each number of the padded vector
	poolKeyCost       = 10 // beyond keyCost
)

// cosineFit holds what Fit chooses for cosine similarity.
type cosineFit struct {
	// Polytopes is the number of cross-polytopes, and Axes is the size of each. Both are 0 for hyperplanes.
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

// odds returns a lower bound on the odds that a pair at the given angle shares a main band.
func (f cosineFit) odds(dimension int, angle float64) func(rows int) bandOdds {
	angle = f.Cone.widen(angle)
	if f.Axes == 0 {
		return poolOdds(hyperplaneBits, sphere.HyperplaneCollision(angle))
	}
	rounding := sphere.RoundingAngle(dimension)
	p := sphere.PolytopeCollision(f.Axes, math.Sqrt(float64(angle*angle)+float64(rounding*rounding)))
	return poolOdds(f.Polytopes, p)
}

// validPolytopes checks a stored fit. The number of polytopes must be even, because the size of a signature must be.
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
	some := evenlySpaced(units, histogramRows)
	fit, best := chooseMainBands(spec, nil, measureAngles(some, 1-spec.Limit))

	// If the user gave --bands or --rows, they apply to the plain family, without a cone.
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
	for _, vector := range validVectors(sample, dimension, SampleSize) {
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

// chooseMainBands chooses the main bands, given the angles between the vectors that they hash. c may be nil.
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
		perBatch := sphere.HashesPerBatch(dimension, axes)
		for polytopes := minPolytopes; polytopes <= maxPolytopes; polytopes *= 2 {
			fit := cosineFit{Polytopes: polytopes, Axes: axes, Cone: c}
			hashing := (polytopes + perBatch - 1) / perBatch * sphere.Width(dimension) * polytopeBatchCost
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

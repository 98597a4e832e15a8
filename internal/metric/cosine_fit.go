package metric

import (
	"cmp"
	"math"
	"slices"

	"github.com/neardup/neardup/internal/portable"
	"github.com/neardup/neardup/internal/sphere"
	"github.com/neardup/neardup/internal/vec"
)

const (
	// typicalCosine is that of unrelated rows, for want of a sample.
	typicalCosine = 0.3
	// leastConeRows is the smallest sample whose mean is trusted.
	leastConeRows = 256
	// One in innerOneIn of the sample lies within a cone's radius. Its bands are
	// planned for more, since other rows will differ from the sample.
	innerOneIn   = 50
	plannedInner = 0.05

	// Costs in nanoseconds, as in plan.go.
	polytopePassCost = 1.7 // for each number of the padded vector
	poolKeyCost      = 10  // beyond keyCost
)

func fitCosine(spec Spec, sample [][]byte) (Spec, error) {
	spec.Family = cmp.Or(spec.Family, CrossPolytope)
	if err := checkCosine(spec); err != nil {
		return spec, err
	}
	units := unitVectors(sample, spec.Dimension)
	some := thinned(units, crowdRows)
	fit, best := planCosine(spec, nil, angleCrowd(some, 1-spec.Limit))

	// Bands and rows that the user gave mean the plain family.
	if spec.Bands == 0 && spec.Rows == 0 && len(units) >= leastConeRows {
		if coneFit, p := planCone(spec, units); p.beats(best) {
			fit, best = coneFit, p
		}
	}
	if err := best.adopt(&spec); err != nil {
		return spec, err
	}
	return withFitted(spec, fit)
}

func unitVectors(sample [][]byte, dimension int) (units [][]float32) {
	for _, vector := range goodVectors(sample, dimension, SampleSize) {
		if norm := vec.Norm(vector); norm > 0 {
			unit := make([]float32, dimension)
			vec.ScaleDifference(unit, vector, unit, 1/norm)
			units = append(units, unit)
		}
	}
	return units
}

// angleCrowd returns the angles between unit vectors whose cosine is below 1 by more than limit.
func angleCrowd(units [][]float32, limit float64) crowd {
	return measureCrowd(len(units), limit, 1-typicalCosine, func(i, j int) float64 {
		return 1 - vec.Dot(units[i], units[j])
	}).mapped(angleOfGap)
}

func angleOfGap(gap float64) float64 { return portable.Acos(1 - gap) }

// planCosine plans the main bands, given the angles between the vectors that they hash.
func planCosine(spec Spec, c *cone, angles crowd) (cosineFit, plan) {
	dimension := vectorDimension(spec)
	if spec.Family == Hyperplane {
		fit := cosineFit{Cone: c}
		return fit, scheme{
			mostRows:  mostRows,
			atLimit:   fit.odds(dimension, limitAngle(spec)),
			unrelated: angles.mapped(sphere.HyperplaneCollision).allEqual,
			signature: func(bands, _ int) (int, float64) { return fit.signatureSize(bands), float64(poolKeyCost * bands) },
		}.cheapest(spec)
	}

	bestFit, best := cosineFit{}, noPlan
	for axes := sphere.MinAxes; axes <= sphere.MaxAxes; axes *= 2 {
		fit, perPass := cosineFit{axes, c}, sphere.HashesPerPass(dimension, axes)
		p := scheme{
			mostRows:  mostRows,
			atLimit:   fit.odds(dimension, limitAngle(spec)),
			unrelated: angles.mapped(func(angle float64) float64 { return sphere.PolytopeCollision(axes, angle) }).allEqual,
			signature: func(bands, rows int) (int, float64) {
				numbers := (bands*rows + perPass - 1) / perPass * sphere.Width(dimension)
				return fit.signatureSize(bands), float64(float64(numbers)*polytopePassCost) + float64(bands*rows)
			},
		}.cheapest(spec)
		if p.beats(best) {
			bestFit, best = fit, p
		}
	}
	return bestFit, best
}

// planCone plans main and inner bands around the mean of the sample.
func planCone(spec Spec, units [][]float32) (cosineFit, plan) {
	c := &cone{Centre: meanVector(units)}
	// On the unit sphere, the rows nearest the centre are those most in line with it.
	nearest := slices.Clone(units)
	slices.SortStableFunc(nearest, func(a, b []float32) int { return cmp.Compare(vec.Dot(b, c.Centre), vec.Dot(a, c.Centre)) })
	c.Radius = math.Sqrt(vec.SquaredDistance(nearest[len(units)/innerOneIn], c.Centre))
	if c.widen(limitAngle(spec)) > math.Pi/2 {
		return cosineFit{}, noPlan
	}

	fit, main := planCosine(spec, c, centredCrowd(thinned(units, crowdRows), c.Centre, spec.Limit))
	inner := scheme{
		mostRows:  mostRows,
		atLimit:   poolOdds(sketchBits, sphere.HyperplaneCollision(limitAngle(spec))),
		unrelated: angleCrowd(nearest[:max(len(units)/innerOneIn, 64)], 1-spec.Limit).mapped(sphere.HyperplaneCollision).allEqual,
		signature: func(int, int) (int, float64) { return fit.signatureSize(main.bands), 0 },
		absent:    1 - plannedInner,
	}.cheapest(spec)
	c.Bands, c.Rows = inner.bands, inner.rows
	if main.bands+inner.bands > mostBands {
		return cosineFit{}, noPlan
	}
	return fit, plan{main.bands + inner.bands, main.rows, main.cost + inner.cost, main.shortfall + inner.shortfall}
}

func meanVector(vectors [][]float32) []float32 {
	mean := make([]float32, len(vectors[0]))
	for i := range mean {
		sum := 0.0
		for _, vector := range vectors {
			sum += float64(vector[i])
		}
		mean[i] = float32(sum / float64(len(vectors)))
	}
	return mean
}

// centredCrowd returns the angles, seen from the centre, between unit vectors with a cosine below limit.
func centredCrowd(units [][]float32, centre []float32, limit float64) crowd {
	squares := make([]float64, len(units))
	for i, unit := range units {
		squares[i] = vec.SquaredDistance(unit, centre)
	}
	return measureCrowd(len(units), 0, 1, func(i, j int) float64 {
		apart := vec.SquaredDistance(units[i], units[j])
		if apart <= float64(2*(1-limit)) {
			return 0
		}
		return 1 - (squares[i]+squares[j]-apart)/(2*math.Sqrt(squares[i]*squares[j])) // the law of cosines
	}).mapped(angleOfGap)
}

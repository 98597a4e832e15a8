package metric

import (
	"cmp"
	"math"
	"slices"

	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/numeric/sphere"
	"github.com/neardup/neardup/internal/numeric/vec"
)

const (
	// typicalCosine is that of unrelated rows, for want of a sample.
	typicalCosine = 0.3
	// leastConeRows is the smallest sample whose mean is trusted.
	leastConeRows = 256
	// innerHeadroom is how many times more rows may lie within a cone's radius than the sample suggests.
	innerHeadroom = 2.5

	// Costs in nanoseconds, as in plan.go.
	polytopePassCost = 2  // for each number of the padded vector
	poolKeyCost      = 10 // beyond keyCost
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
			signature: func(bands, _ int) (int, float64) { return fit.signatureSize(), float64(poolKeyCost * bands) },
		}.cheapest(spec)
	}

	bestFit, best := cosineFit{}, noPlan
	for axes := sphere.MinAxes; axes <= mostAxes; axes *= 2 {
		unrelated := angles.mapped(func(angle float64) float64 { return sphere.PolytopeCollision(axes, angle) })
		perPass := sphere.HashesPerPass(dimension, axes)
		for polytopes := leastPolytopes; polytopes <= mostPolytopes; polytopes *= 2 {
			fit := cosineFit{polytopes, axes, c}
			hashing := (polytopes + perPass - 1) / perPass * sphere.Width(dimension) * polytopePassCost
			p := scheme{
				mostRows:  min(mostRows, polytopes),
				atLimit:   fit.odds(dimension, limitAngle(spec)),
				unrelated: unrelated.allEqual,
				signature: func(bands, rows int) (int, float64) { return fit.signatureSize(), float64(hashing + bands*rows) },
			}.cheapest(spec)
			if p.beats(best) {
				bestFit, best = fit, p
			}
		}
	}
	return bestFit, best
}

// planCone plans main and inner bands around the mean of the sample. A larger
// radius needs fewer main bands, and puts more rows in the inner ones.
func planCone(spec Spec, units [][]float32) (cosineFit, plan) {
	centre := meanVector(units)
	angles := centredCrowd(thinned(units, crowdRows), centre, spec.Limit)
	nearest := slices.Clone(units)
	slices.SortStableFunc(nearest, func(a, b []float32) int {
		return cmp.Compare(vec.SquaredDistance(a, centre), vec.SquaredDistance(b, centre))
	})

	// The same few hyperplanes part all the rows near the centre, so one seed's luck
	// does not average out among them. They are few, so more margin costs little.
	strict := spec
	strict.Recall = 1 - (1-spec.Recall)/5

	bestFit, best := cosineFit{}, noPlan
	for _, share := range []float64{0.01, 0.03, 0.1} {
		within := int(share * float64(len(units)))
		c := &cone{Centre: centre, Radius: math.Sqrt(vec.SquaredDistance(nearest[within], centre))}
		if c.widen(limitAngle(spec)) > math.Pi/2 {
			continue
		}
		fit, main := planCosine(spec, c, angles)
		innerAngles := angleCrowd(thinned(nearest[:max(within, leastConeRows/2)], leastConeRows), 1-spec.Limit)
		unrelated := innerAngles.mapped(sphere.HyperplaneCollision)
		inner := scheme{
			mostRows:  mostRows,
			atLimit:   poolOdds(sketchBits, sphere.HyperplaneCollision(limitAngle(spec))),
			unrelated: func(rows int) float64 { return float64(innerHeadroom * share * unrelated.allEqual(rows)) },
			signature: func(int, int) (int, float64) { return fit.signatureSize(), 0 },
		}.cheapest(strict)
		c.Bands, c.Rows = inner.bands, inner.rows
		p := plan{main.bands + inner.bands, main.rows, main.cost + float64(share*inner.cost), main.shortfall + inner.shortfall}
		if p.beats(best) {
			bestFit, best = fit, p
		}
	}
	return bestFit, best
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

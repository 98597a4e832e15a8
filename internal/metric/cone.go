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
	// minConeRows is the size of the smallest sample whose mean is reliable.
	minConeRows = 256
	// innerHeadroom is a safety factor on the share of rows that the sample puts within a cone's radius.
	innerHeadroom = 2.5
)

// cone spreads out vectors that all point in nearly the same direction, as embeddings often do. The main bands hash the
// direction from the centre to the unit vector, instead of the vector itself.
//
// Seen from the centre, two points at a distance d are at most an angle of asin(d/Radius) apart if either is outside
// Radius, and the main bands are chosen for that angle. Two points inside Radius can be at any angle, so they also get
// inner bands. These take their bits from the sketch, which does not depend on the centre. The recall therefore holds
// for any rows, and the sample decides only how many are inside Radius.
type cone struct {
	Centre []float32 `json:"centre"`
	Radius float64   `json:"radius"`
	// Bands and Rows are those of the inner bands.
	Bands int `json:"bands"`
	Rows  int `json:"rows"`
}

// valid checks a stored cone. allBands counts main and inner bands.
func (c *cone) valid(dimension, allBands int) bool {
	return len(c.Centre) == dimension &&
		c.Bands >= 1 && c.Bands <= maxBands && c.Bands < allBands &&
		c.Rows >= 1 && c.Rows <= maxRows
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

// chooseCone chooses main and inner bands around the mean of the sample. A larger
// radius needs fewer main bands, and puts more rows in the inner ones.
func chooseCone(spec Spec, units [][]float32) (bestFit cosineFit, best banding) {
	centre := meanVector(units)
	angles := measureCentredAngles(evenlySpaced(units, histogramRows), centre, spec.Limit)
	nearest := slices.Clone(units)
	slices.SortStableFunc(nearest, func(a, b []float32) int {
		return cmp.Compare(vec.SquaredDistance(a, centre), vec.SquaredDistance(b, centre))
	})

	// The same few hyperplanes separate all the rows near the centre, so an unlucky seed affects them all together.
	// There are few such rows, so a wider margin costs little.
	strict := spec
	strict.Recall = 1 - (1-spec.Recall)/5

	for _, share := range []float64{0.01, 0.03, 0.1} { // of the rows, within the radius
		within := int(share * float64(len(units)))
		c := &cone{Centre: centre, Radius: math.Sqrt(vec.SquaredDistance(nearest[within], centre))}
		if c.widen(limitAngle(spec)) > math.Pi/2 {
			continue
		}
		fit, main := chooseMainBands(spec, c, angles)
		innerAngles := measureAngles(evenlySpaced(nearest[:max(within, minConeRows/2)], minConeRows), 1-spec.Limit)
		unrelated := innerAngles.mapped(sphere.HyperplaneCollision)
		inner := scheme{
			maxRows:   maxRows,
			atLimit:   poolOdds(sketchBits, sphere.HyperplaneCollision(limitAngle(spec))),
			unrelated: func(rows int) float64 { return float64(innerHeadroom * share * unrelated.allEqual(rows)) },
			signature: func(int, int) (int, float64) { return fit.signatureBytes(), 0 },
		}.cheapest(strict)
		c.Bands, c.Rows = inner.bands, inner.rows
		both := banding{
			valid:     main.valid && inner.valid,
			bands:     main.bands + inner.bands,
			rows:      main.rows,
			cost:      main.cost + float64(share*inner.cost),
			shortfall: main.shortfall + inner.shortfall,
		}
		if both.beats(best) {
			bestFit, best = fit, both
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

// measureCentredAngles returns the angles, seen from the centre, between unit
// vectors with a cosine below limit.
func measureCentredAngles(units [][]float32, centre []float32, limit float64) histogram {
	squares := make([]float64, len(units))
	for i, unit := range units {
		squares[i] = vec.SquaredDistance(unit, centre)
	}
	return measureGaps(len(units), 1, func(i, j int) (float64, bool) {
		apart := vec.SquaredDistance(units[i], units[j])
		if apart <= float64(2*(1-limit)) {
			return 0, false
		}
		gap := 1 - (squares[i]+squares[j]-apart)/(2*math.Sqrt(squares[i]*squares[j])) // the law of cosines
		return gap, gap > 0
	}).mapped(angleOfGap)
}

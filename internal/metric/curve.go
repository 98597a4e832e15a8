package metric

import (
	"cmp"
	"math"
)

// Point is the chance that a pair with some score becomes a candidate.
type Point struct {
	Score  float64 `json:"score"`
	Chance float64 `json:"probability"`
}

// Choice describes one banding for users.
type Choice struct {
	Bands int `json:"bands"`
	Rows  int `json:"rows"`
	// Recall is the chance that a pair exactly at the limit becomes a candidate.
	Recall float64 `json:"recall"`
	// Below holds the chances for pairs that miss the limit by increasing amounts.
	Below []Point `json:"below"`
}

// Curve is the S-curve of a fitted metric: the chance that a pair becomes a candidate, as a function of its score.
type Curve struct {
	spec   Spec
	metric Metric
}

// NewCurve returns the curve of a spec that Fit has completed.
func NewCurve(spec Spec) (Curve, error) {
	m, err := New(spec)
	return Curve{spec, m}, err
}

// Span is the highest score that is worth drawing; the lowest is 0.
func (c Curve) Span() float64 {
	switch c.spec.Name {
	case Jaccard, Cosine:
		return 1
	case Hamming, SimHash:
		return 20 * math.Ceil((c.spec.Limit+1)/5)
	default:
		return 4 * c.step()
	}
}

// step is the unit in which distances are drawn.
func (c Curve) step() float64 { return cmp.Or(c.spec.Limit, 1) }

func (c Curve) at(score float64) Point { return Point{score, c.metric.Chance(score)} }

// Points samples the curve at steps+1 evenly spaced scores.
func (c Curve) Points(steps int) []Point {
	points := make([]Point, steps+1)
	for i := range points {
		points[i] = c.at(c.Span() * float64(i) / float64(steps))
	}
	return points
}

// Choice describes the curve's banding.
func (c Curve) Choice() Choice {
	choice := Choice{Bands: c.spec.Bands, Rows: c.spec.Rows, Recall: c.metric.Chance(c.spec.Limit), Below: []Point{}}
	for i, gap := range []float64{0.1, 0.3, 0.5} {
		if c.spec.IsDistance() {
			choice.Below = append(choice.Below, c.at(c.spec.Limit+float64(i+1)*c.step()))
			continue
		}
		score := math.Round((c.spec.Limit-gap)*1e6) / 1e6
		if score > 0 {
			choice.Below = append(choice.Below, c.at(score))
		}
	}
	return choice
}

// Nearby returns the bandings with up to two rows more or fewer that reach the recall. unfitted is the curve's spec as
// it was before Fit.
func (c Curve) Nearby(unfitted Spec) []Choice {
	choices := []Choice{}
	for rows := max(c.spec.Rows-2, 1); rows <= c.spec.Rows+2; rows++ {
		unfitted.Bands, unfitted.Rows = 0, rows
		spec, err := Fit(unfitted, nil)
		if err != nil || spec.Rows != rows {
			continue
		}
		if spec.Rows == c.spec.Rows && spec.Bands == c.spec.Bands {
			continue // the curve's own banding
		}
		if other, err := NewCurve(spec); err == nil {
			choices = append(choices, other.Choice())
		}
	}
	return choices
}

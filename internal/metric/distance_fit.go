package metric

import (
	"cmp"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// distanceFit holds what Fit chooses for Euclidean and Manhattan distance.
type distanceFit struct {
	// Width is the width of a p-stable bucket, in multiples of the limit.
	Width float64 `json:"width"`
}

// typicalDistance is the assumed distance of unrelated rows when there is no sample, in multiples of the limit.
const typicalDistance = 5

func fitDistance(spec Spec, sample [][]byte) (Spec, error) {
	if err := checkDistance(spec); err != nil {
		return spec, err
	}
	if spec.Limit == 0 {
		// Only equal vectors match, and one long band finds them all.
		spec.Bands, spec.Rows = cmp.Or(spec.Bands, 1), cmp.Or(spec.Rows, maxRows)
		return withFitted(spec, distanceFit{})
	}

	n := norms[spec.Name]
	vectors := validVectors(sample, spec.Dimension, histogramRows)
	gaps := measureGaps(len(vectors), typicalDistance, func(i, j int) (float64, bool) {
		gap := n.distance(vectors[i], vectors[j]) / spec.Limit
		return gap, gap > 1
	})
	var fit distanceFit
	var best banding
	for _, width := range n.widths {
		b := parityScheme(n, width, gaps, spec.Recall).cheapest(spec)
		if b.beats(best) {
			best = b
			fit.Width = width
		}
	}
	if err := best.applyTo(&spec); err != nil {
		return spec, err
	}
	return withFitted(spec, fit)
}

// parityScheme draws bands from the parities of buckets. The width and the gaps
// are in multiples of the limit.
func parityScheme(n norm, width float64, gaps histogram, recall float64) scheme {
	atLimit := n.sameParity(1 / width)
	filter := newSketch(sketchBytes, atLimit, recall)
	unrelated := gaps.mapped(func(gap float64) float64 { return n.sameParity(gap / width) })
	return scheme{
		maxRows:   maxRows,
		atLimit:   poolOdds(sketchBits, atLimit),
		unrelated: unrelated.allEqual,
		signature: func(bands, rows int) (int, float64) {
			// Unrelated pairs that share a band and pass the filter have to be scored.
			verified := unrelated.mean(func(p float64) float64 {
				return filter.passes(p) * min(1, float64(bands)*portable.Pow(p, rows))
			})
			return sketchBytes, float64(verified * (assumedCorpusRows / 2 * verifyCost))
		},
	}
}

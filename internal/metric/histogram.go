package metric

import "math"

// histogram is the distribution of some value over the pairs of unrelated rows. The value starts as the gap, which is
// how far apart two rows are. Histograms affect only the estimated cost of a banding, never its recall.
type histogram struct {
	// typical is assumed rather than measured. It dominates when the sample is small.
	typical  bin
	measured []bin
}

// bin is a share of all pairs, and their mean value.
type bin struct{ value, share float64 }

// histogramRows is how many rows of a sample are compared with each other.
const histogramRows = 768

// measureGaps returns the histogram of the gaps between those pairs of n rows that gapOf reports as unrelated. These
// gaps must be positive.
func measureGaps(n int, typical float64, gapOf func(i, j int) (gap float64, unrelated bool)) histogram {
	const (
		typicalPairs = 200   // the weight of the typical gap
		maxGap       = 1e300 // keeps the sums finite
	)
	// The top 16 bits of a float64 are its sign, its exponent and four bits of its
	// fraction, so they number bins on a logarithmic scale.
	totals := make([]struct{ gaps, pairs float64 }, 1<<15)
	pairs := float64(typicalPairs)
	for i := range n {
		for j := range i {
			gap, unrelated := gapOf(i, j)
			if !unrelated {
				continue
			}
			gap = min(gap, maxGap)
			total := &totals[math.Float64bits(gap)>>48]
			total.gaps += gap
			total.pairs++
			pairs++
		}
	}
	h := histogram{typical: bin{value: typical, share: typicalPairs / pairs}}
	for _, total := range totals {
		if total.pairs > 0 {
			h.measured = append(h.measured, bin{value: total.gaps / total.pairs, share: total.pairs / pairs})
		}
	}
	return h
}

// mean averages a function of the value over all pairs.
func (h histogram) mean(f func(value float64) float64) float64 {
	return h.meanWithTypical(f(h.typical.value), f)
}

// meanWithTypical is like mean, but takes the result for the typical pair explicitly.
func (h histogram) meanWithTypical(typical float64, f func(value float64) float64) float64 {
	sum := float64(h.typical.share * typical)
	for _, b := range h.measured {
		sum += float64(b.share * f(b.value))
	}
	return sum
}

// mapped returns the histogram of a function of the value.
func (h histogram) mapped(f func(value float64) float64) histogram {
	result := histogram{
		typical:  bin{value: f(h.typical.value), share: h.typical.share},
		measured: make([]bin, len(h.measured)),
	}
	for i, b := range h.measured {
		result.measured[i] = bin{value: f(b.value), share: b.share}
	}
	return result
}

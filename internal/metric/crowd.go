package metric

import "math"

// crowd tells how far apart the rows are that are no duplicates of each other.
// It bears on cost alone, never on recall.
type crowd []crowdBin

type crowdBin struct{ gap, share float64 }

// mean averages a function of the gap over all pairs.
func (c crowd) mean(f func(gap float64) float64) float64 {
	sum := 0.0
	for _, bin := range c {
		sum += float64(bin.share * f(bin.gap))
	}
	return sum
}

// mapped returns the crowd with a function applied to every gap.
func (c crowd) mapped(f func(gap float64) float64) crowd {
	result := make(crowd, len(c))
	for i, bin := range c {
		result[i] = crowdBin{f(bin.gap), bin.share}
	}
	return result
}

// crowdRows is how many rows of a sample are compared with each other.
const crowdRows = 768

// measureCrowd takes the gaps between all pairs of n rows, but for those within the
// limit. It blends in a typical gap, which prevails when the rows are few.
func measureCrowd(n int, limit, typical float64, gapOf func(i, j int) float64) crowd {
	const typicalPairs = 200
	bins := make(crowd, 1<<15) // by exponent and four bits of the fraction
	pairs := float64(typicalPairs)
	for i := range n {
		for j := range i {
			if gap := min(gapOf(i, j), 1e300); gap > limit {
				bin := &bins[math.Float64bits(gap)>>48]
				bin.gap += gap
				bin.share++
				pairs++
			}
		}
	}
	c := crowd{{typical, typicalPairs / pairs}}
	for _, bin := range bins {
		if bin.share > 0 {
			c = append(c, crowdBin{bin.gap / bin.share, bin.share / pairs})
		}
	}
	return c
}

// thinned returns at most n elements, evenly spaced.
func thinned[T any](all []T, n int) []T {
	if len(all) <= n {
		return all
	}
	some := make([]T, n)
	for i := range some {
		some[i] = all[i*len(all)/n]
	}
	return some
}

// commonest returns the most frequent positive length, the least of equals, or 0.
func commonest(sample [][]byte, lengthOf func(value []byte) int) int {
	counts, best := map[int]int{}, 0
	for _, value := range sample {
		if length := lengthOf(value); length > 0 {
			counts[length]++
			if counts[length] > counts[best] || counts[length] == counts[best] && length < best {
				best = length
			}
		}
	}
	return best
}

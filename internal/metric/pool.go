package metric

import (
	"github.com/neardup/neardup/internal/numeric/bitmask"
	"github.com/neardup/neardup/internal/numeric/portable"
)

// A hash pool is a list of small hashes, mostly single bits, of which each band takes a random subset. This needs a few
// more bands than independent hashes would, but the signature stays small however many bands there are.

// differingBits returns the binomial distribution of the number of bits that
// differ, when each is equal with probability p.
func differingBits(bits int, p float64) []float64 {
	chances := make([]float64, bits+1)
	mode := min(max(int(float64(bits)*(1-p)), 0), bits)
	chances[mode] = 1 // starting from the peak avoids underflow where it matters
	for d := mode; d < bits; d++ {
		chances[d+1] = chances[d] * float64(bits-d) * (1 - p) / (float64(d+1) * p)
	}
	for d := mode; d > 0; d-- {
		chances[d-1] = chances[d] * float64(d) * p / (float64(bits-d+1) * (1 - p))
	}
	sum := 0.0
	for _, chance := range chances {
		sum += chance
	}
	for d := range chances {
		chances[d] /= sum
	}
	return chances
}

// poolOdds returns the odds that a pair shares a band from a pool of bits, each of which is equal with probability p.
func poolOdds(bits int, p float64) func(rows int) bandOdds {
	chances := differingBits(bits, p)
	return func(rows int) (odds bandOdds) {
		for differing, chance := range chances {
			if chance > 1e-18 {
				odds = append(odds, outcome{weight: chance, collision: bitmask.AvoidChance(bits, rows, differing)})
			}
		}
		return odds
	}
}

// allEqual is the probability that an unrelated pair is equal in all rows of a band. The histogram's values must be the
// probabilities for one hash.
func (h histogram) allEqual(rows int) float64 {
	return h.mean(func(p float64) float64 { return portable.Pow(p, rows) })
}

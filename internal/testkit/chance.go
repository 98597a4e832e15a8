package testkit

import "math"

// FailureChance is how often a statistical check may fail although the code is
// right, over the choice of its seed.
const FailureChance = 1e-6

// Tolerance bounds how far the share of successes in independent trials lies from
// their probability p, except with FailureChance. It is Bernstein's inequality.
func Tolerance(p float64, trials int) float64 {
	surprise := math.Log(2/FailureChance) / float64(trials)
	return surprise/3 + math.Sqrt(surprise*surprise/9+2*p*(1-p)*surprise)
}

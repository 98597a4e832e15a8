package testkit

import (
	"flag"
	"math"
	"testing"

	"pgregory.net/rapid"
)

// Check tests a property with a fixed seed, unless -rapid.seed gives another.
func Check(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if seed := flag.Lookup("rapid.seed"); seed.Value.String() == "0" {
		if err := seed.Value.Set("1"); err != nil {
			t.Fatal(err)
		}
	}
	rapid.Check(t, property)
}

// failureChance is the share of seeds for which a statistical check may fail although the code is correct.
const failureChance = 1e-6

// Tolerance returns how far the share of successes in independent trials may differ from their probability p. By
// Bernstein's inequality, it differs by more with a probability of at most failureChance.
func Tolerance(p float64, trials int) float64 {
	surprise := math.Log(2/failureChance) / float64(trials)
	return surprise/3 + math.Sqrt(surprise*surprise/9+2*p*(1-p)*surprise)
}

// Must returns value, and panics on an error. It is for the set-up of a test.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

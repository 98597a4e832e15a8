package metric

import (
	"fmt"
	"testing"

	"github.com/neardup/neardup/internal/testkit"
)

// textPairsFound returns the share of pairs that share a band and pass the sketch
// filter. Each pair has union words, of which shared are in both texts.
func textPairsFound(t *testing.T, spec Spec, shared, union, trials int) float64 {
	spec.Name, spec.NGram = Jaccard, 1
	p, w := newProbe(t, spec, nil), testkit.NewWriter(uint64(union))
	const wordBytes = 13
	text, found := make([]byte, union*wordBytes), 0
	for range trials {
		for at := 0; at < len(text); at += wordBytes {
			random := w.Uint64()
			for i := range wordBytes - 1 {
				text[at+i] = 'a' + byte(random&15)
				random >>= 4
			}
		}
		onlyA := (union - shared) / 2
		if _, isFound := p.compare(text[:(onlyA+shared)*wordBytes], text[onlyA*wordBytes:]); isFound {
			found++
		}
	}
	return float64(found) / float64(trials)
}

func TestJaccardRecallAtTheThresholdHoldsAtEveryLength(t *testing.T) {
	for _, c := range []struct {
		shared, union, trials int
		recall                float64
	}{
		{1, 1, 20_000, 0.99}, {1, 2, 50_000, 0.99}, // one shingle: against itself, and against two
		{4, 5, 100_000, 0.99}, {16, 20, 100_000, 0.99}, {80, 100, 50_000, 0.99}, {800, 1000, 20_000, 0.99},
		{16, 20, 50_000, 0.9}, {18, 20, 100_000, 0.999}, {6, 20, 20_000, 0.99},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			spec := Spec{Limit: float64(c.shared) / float64(c.union), Recall: c.recall}
			got, least := textPairsFound(t, spec, c.shared, c.union, c.trials), c.recall-testkit.Tolerance(c.recall, c.trials)
			t.Logf("recall %.4f", got)
			if got < least {
				t.Errorf("want at least %.4f", least)
			}
		})
	}
}

func TestJaccardBandsFollowTheThreshold(t *testing.T) {
	for threshold, want := range map[float64][2]int{0.8: {16, 6}, 0.5: {36, 3}, 1: {1, 128}} {
		spec, err := Fit(Spec{Name: Jaccard, Limit: threshold, Recall: 0.99}, nil)
		if got := [2]int{spec.Bands, spec.Rows}; err != nil || got != want {
			t.Errorf("threshold %v: got %v, %v; want %v", threshold, got, err, want)
		}
	}
}

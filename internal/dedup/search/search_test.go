package search

import (
	"maps"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/testkit"
)

// setup forces a search to use one of its methods. All setups must give the same answer.
type setup struct {
	limits Limits
	memory int64
}

const many = 1 << 30

var setups = map[string]setup{
	"no filter":           {Limits{PlainRows: many, CompleteRows: many}, many},
	"one scan at a time":  {Limits{AllPairsRows: many, CachedBytes: many, CompleteRows: many}, many},
	"a filter":            {Limits{AllPairsRows: many, CompleteRows: many}, many},
	"lists of bands":      {Limits{CompleteRows: many}, many},
	"a filter, no memory": {Limits{AllPairsRows: many, CompleteRows: many}, 1},
}

func (c *crowd) searcher(t *testing.T, w setup, references int) *Searcher {
	s := New(c.metric, w.limits, spill.Space{Dir: t.TempDir(), Bytes: w.memory}, func() {})
	t.Cleanup(s.Close)
	s.StartGroup()
	for row, value := range c.values {
		s.Add(s.Store(value), row < references)
	}
	return s
}

func (c *crowd) decide(t *testing.T, w setup, references int, transitive bool) (outcomes []Outcome) {
	s := c.searcher(t, w, references)
	s.Decide(transitive)
	for row := range c.values {
		outcomes = append(outcomes, s.Outcome(row))
	}
	return outcomes
}

// fatesOf converts outcomes to the form that the brute-force oracle returns.
func fatesOf(outcomes []Outcome) []testkit.Fate {
	fates := make([]testkit.Fate, len(outcomes))
	best := map[uint32]int{}
	for row, o := range outcomes {
		fates[row] = testkit.Fate{Twin: row, Cluster: row}
		if o.Removed {
			fates[row].Twin = int(o.Twin)
		}
		if !o.InCluster {
			continue
		}
		if _, known := best[o.Cluster]; !known {
			best[o.Cluster] = row
		}
		fates[row].Cluster = best[o.Cluster]
	}
	return fates
}

func removals(fates []testkit.Fate) (count int) {
	for row, fate := range fates {
		if fate.Twin != row {
			count++
		}
	}
	return count
}

// checkTwins checks that the twin of each scored removal is kept and is a duplicate, and that the score is exact.
func (c *crowd) checkTwins(t rapid.TB, outcomes []Outcome) {
	for row, o := range outcomes {
		if !o.Scored {
			continue
		}
		twin := int(o.Twin)
		if outcomes[twin].Removed || !c.alike(twin, row) || math.Abs(o.Score-c.score(twin, row)) > 1e-12 {
			t.Fatalf("row %d is wrongly removed: %+v", row, o)
		}
	}
}

func (c *crowd) checkFates(t rapid.TB, name string, outcomes []Outcome, want []testkit.Fate) {
	c.checkTwins(t, outcomes)
	for row, got := range fatesOf(outcomes) {
		if got != want[row] || outcomes[row].CutShort {
			t.Fatalf("with %s, row %d has %+v, want %+v", name, row, outcomes[row], want[row])
		}
	}
}

func TestEverySetupAgreesWithBruteForce(t *testing.T) {
	eachCrowd(t, 400, func(t *testing.T, c *crowd) {
		for _, references := range []int{0, 100} {
			want := testkit.AllPairs(len(c.values), references, c.alike)
			if count := removals(want); count < 20 {
				t.Fatalf("only %d rows of this crowd have a twin", count)
			}
			for name, w := range setups {
				outcomes := c.decide(t, w, references, false)
				c.checkFates(t, name, outcomes, want)
				if slices.ContainsFunc(outcomes, func(o Outcome) bool { return o.Removed != o.Scored }) {
					t.Fatalf("with %s, a removal has no score", name)
				}
			}
		}
	})
}

func TestTransitiveKeepsTheReferencesOrTheBestOfACluster(t *testing.T) {
	eachCrowd(t, 200, func(t *testing.T, c *crowd) {
		for _, references := range []int{0, 50} {
			want := testkit.AllPairs(len(c.values), references, c.alike)
			for row := references; row < len(want); row++ {
				if hasReferenceTwin := want[row].Twin < references; !hasReferenceTwin {
					want[row].Twin = want[row].Cluster
				}
			}
			c.checkFates(t, "a filter", c.decide(t, setups["a filter"], references, true), want)
		}
	})
}

func TestDecideAgainstRemovesARowOnlyForItsBestReference(t *testing.T) {
	const references = 100
	eachCrowd(t, 200, func(t *testing.T, c *crowd) {
		want := testkit.AllPairs(len(c.values), references, func(a, b int) bool { return a < references && c.alike(a, b) })
		s := c.searcher(t, setups["a filter"], references)
		s.DecideAgainst()
		for row, fate := range want {
			if got := s.Outcome(row); got.Removed != (fate.Twin != row) || got.Removed && int(got.Twin) != fate.Twin {
				t.Fatalf("row %d has %+v, want the twin %d", row, got, fate.Twin)
			}
		}
	})
}

// A tiny vocabulary gives sets of every size and overlap, and many pairs exactly at the threshold.
func TestTheFilterOfTextsLosesNoPairAtAnyThreshold(t *testing.T) {
	testkit.Check(t, func(rt *rapid.T) {
		w := testkit.NewWriter(rapid.Uint64().Draw(rt, "seed"))
		vocabulary := w.Words(rapid.IntRange(2, 3).Draw(rt, "words"))
		var texts []string
		var words []string
		for range 60 {
			words = words[:w.IntN(len(words)+1)]
			for range w.IntN(12) {
				words = append(words, vocabulary[w.IntN(len(vocabulary))])
			}
			texts = append(texts, testkit.Text(words, w.Words(w.IntN(3))))
		}
		c := textCrowd(texts, rapid.SampledFrom([]float64{0.25, 1.0 / 3, 0.5, 0.6, 0.75, 0.8, 0.9, 1}).Draw(rt, "threshold"))
		c.checkFates(rt, "a filter", c.decide(t, setups["a filter"], 0, false), testkit.AllPairs(len(texts), 0, c.alike))
	})
}

func TestPairsAreTheBestDuplicatesOfEachRow(t *testing.T) {
	const maxPerRow = 3
	eachCrowd(t, 200, func(t *testing.T, c *crowd) {
		want := map[int][]int{}
		for row := range c.values {
			for better := 0; better < row && len(want[row]) < maxPerRow; better++ {
				if c.alike(better, row) {
					want[row] = append(want[row], better)
				}
			}
		}
		got := map[int][]int{}
		c.searcher(t, setups["a filter"], 0).Pairs(maxPerRow, func(better, worse uint32, _ float64) {
			got[int(worse)] = append(got[int(worse)], int(better))
		})
		if !maps.EqualFunc(got, want, slices.Equal) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}

func cutShort(outcomes []Outcome) bool {
	return slices.ContainsFunc(outcomes, func(o Outcome) bool { return o.CutShort })
}

func TestASearchThatIsCutShortSaysSoAndRemovesNothingWrongly(t *testing.T) {
	limits := Limits{AllPairsRows: many, CompleteRows: 100, Work: 500, ShortScanWork: 2}
	eachCrowd(t, 400, func(t *testing.T, c *crowd) {
		outcomes := c.decide(t, setup{limits, many}, 0, false)
		c.checkTwins(t, outcomes)
		isComplete := slices.Equal(fatesOf(outcomes), testkit.AllPairs(len(c.values), 0, c.alike))
		if !isComplete && !cutShort(outcomes) {
			t.Error("duplicates were missed, but no scan is marked as cut short")
		}
		if c.spec.Name != metric.Jaccard && isComplete {
			t.Error("the limit of work was not reached")
		}
		if !slices.Equal(c.decide(t, setup{limits, 1}, 0, false), outcomes) {
			t.Error("the result depends on the memory budget")
		}
	})
}

// countingVerifier counts the scores that find no duplicate.
type countingVerifier struct {
	metric.Verifier
	failures int
}

func (v *countingVerifier) Match(other []byte) (float64, bool) {
	score, ok := v.Verifier.Match(other)
	if !ok {
		v.failures++
	}
	return score, ok
}

// workPerRow searches texts with the default limits, and returns the work that the search counted and its failed scores,
// both per row. A search counts no work until it has built a filter, so only the scores show that the filter is missing.
func workPerRow(t *testing.T, texts []string) (counted, failedScores float64) {
	c := textCrowd(nil, 0.8)
	for _, text := range texts {
		c.values = append(c.values, []byte(text))
	}
	s := c.searcher(t, setup{DefaultLimits, many}, 0)
	verifier := &countingVerifier{Verifier: s.verifier}
	s.verifier = verifier
	s.Decide(false)
	rows := float64(len(texts))
	return float64(math.MaxInt64-s.groupWork) / rows, float64(verifier.failures) / rows
}

// The shapes "forms" and "scans" are left out because their work per row does grow. Their rows differ from the page in
// several places, so a typical pair just misses the threshold, and no rare shingle rules it out.
func TestTemplatesAndVariantsTakeLinearWork(t *testing.T) {
	for _, shape := range []string{"template", "own parts", "variants", "chain"} {
		texts := testkit.TextCrowds[shape]
		smallWork, smallScores := workPerRow(t, texts(testkit.NewWriter(1), 4000))
		if smallScores > 10 {
			t.Errorf("%s: %.0f scores fail per row", shape, smallScores)
			continue // the large crowd would take minutes
		}
		largeWork, largeScores := workPerRow(t, texts(testkit.NewWriter(1), 32_000))
		if largeWork > 1.5*smallWork || largeScores > 1.5*smallScores {
			t.Errorf("%s: per row, the work grows from %.0f to %.0f, and failed scores from %.1f to %.1f",
				shape, smallWork, largeWork, smallScores, largeScores)
		}
	}
}

// Half of the rows differ only in the first field and half only in the second, so one filter cannot serve both.
func TestRowsThatDifferInDifferentFieldsAreRarelyScored(t *testing.T) {
	w := testkit.NewWriter(1)
	shared := []string{testkit.Text(w.Words(30)), testkit.Text(w.Words(30)), testkit.Text(w.Words(30))}
	var values []string
	for row := range 2000 {
		var builder fields.Builder
		for column, text := range shared {
			if column == row%2 {
				text = testkit.Text(w.Words(30))
			}
			builder.Add(fields.Key{Column: column}, []byte(text))
		}
		value, _ := builder.Value()
		values = append(values, string(value))
	}
	if _, failedScores := workPerRow(t, values); failedScores > 10 {
		t.Errorf("%.0f scores fail per row", failedScores)
	}
}

func TestASearchStopsAtACheckpoint(t *testing.T) {
	eachCrowd(t, 200, func(t *testing.T, c *crowd) {
		s := c.searcher(t, setups["a filter"], 0)
		s.checkpoint = func() {
			if s.all.index != nil && s.all.scans > 5 {
				panic("stop")
			}
		}
		defer func() {
			if recover() == nil || s.all.scans != 6 {
				t.Errorf("the search went on for %d scans", s.all.scans)
			}
		}()
		s.Decide(false)
	})
}

// One changed word changes up to 5 of 36 shingles, so the variants form a few kinds, and all pairs of kinds are near
// the threshold. The filter must rule out the pairs just below it.
func TestFewScoresFailAmongVariantsNearTheThreshold(t *testing.T) {
	for seed := range uint64(30) {
		w := testkit.NewWriter(seed)
		page := w.Words(40)
		texts := testkit.Draw(4000, func() string {
			variant := slices.Clone(page)
			variant[w.IntN(len(page))] = w.Words(1)[0]
			return testkit.Text(variant)
		})
		if _, failedScores := workPerRow(t, texts); failedScores > 2 {
			t.Errorf("with seed %d, %.1f scores fail per row", seed, failedScores)
		}
	}
}

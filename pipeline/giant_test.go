package pipeline

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/dedup/search"
	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/testkit"
)

// lowGiantLimits make a group of 5 rows a giant.
var lowGiantLimits = dedup.Limits{
	SketchedBucket: 3, Search: search.Limits{PlainRows: 1, AllPairsRows: 1 << 20, CompleteRows: 1 << 20},
	Giant: dedup.GiantLimits{Rows: 4, SliceRows: 8, StripRows: 6, AllPairsRows: 1 << 20, EdgesOfRow: 1},
}

// wantTheBytesOfOneTask runs a job with giant groups, and again with one task for each group. It returns the first run's summary.
func wantTheBytesOfOneTask(t tester, config Config) *output.Summary {
	t.Helper()
	mustRun(t, config)
	cut := config.Output
	config.Output += "-whole"
	config.limits.dedup.Giant, config.limits.audit, config.limits.adjust = dedup.GiantLimits{}, false, nil
	mustRun(t, config)
	wantSameBytes(t, cut, config.Output)
	summary, err := output.ReadSummary(t.Context(), cut)
	must(t, err)
	return summary
}

// post has two fields that each come from a crowd, and a value for --within.
type post struct {
	document
	Reply string `parquet:"reply" json:"reply"`
	Side  int64  `parquet:"side" json:"side"`
}

func TestAGiantGroupGivesTheBytesOfOneTask(t *testing.T) {
	ran := map[string]bool{}
	testkit.Check(t, func(rt *rapid.T) {
		w, dir := testkit.NewWriter(rapid.Uint64().Draw(rt, "seed")), t.TempDir()
		shapes := rapid.SampledFrom(slices.Sorted(maps.Keys(testkit.TextCrowds)))
		var texts []string
		for _, shape := range rapid.SliceOfN(shapes, 1, 2).Draw(rt, "shapes") {
			texts = append(texts, testkit.TextCrowds[shape](w, rapid.IntRange(20, 90).Draw(rt, "rows"))...)
		}
		texts = append(texts, texts[:5]...)
		replies := testkit.TextCrowds["scans"](w, 12)
		var posts []post
		for _, d := range documents(texts...) {
			posts = append(posts, post{d, replies[w.IntN(len(replies))], w.Int64N(2)})
		}
		config := Config{
			Inputs: []string{putRows(rt, dir+"/in.jsonl", posts[len(posts)/4:])}, Output: dir + "/out",
			Keep:    rapid.SampledFrom([]string{"first", "longest"}).Draw(rt, "keep"),
			Within:  rapid.SampledFrom([]string{"", "", "side"}).Draw(rt, "within"),
			Columns: rapid.SampledFrom([][]string{nil, nil, {"text", "reply"}}).Draw(rt, "columns"),
			limits:  limits{splitBytes: 16 << 10, memory: rapid.SampledFrom([]int64{0, 0, 16 << 10}).Draw(rt, "memory"), dedup: lowGiantLimits},
		}
		config.limits.dedup.Giant.SliceRows = rapid.SampledFrom([]int{4, 40}).Draw(rt, "slice")
		config.limits.dedup.Giant.StripRows = rapid.SampledFrom([]int{10, 100}).Draw(rt, "strip")
		config.limits.dedup.Giant.EdgesOfRow = rapid.SampledFrom([]int{0, 1, 100}).Draw(rt, "edges")
		if rapid.Bool().Draw(rt, "against") {
			config.Against = []string{putRows(rt, dir+"/old.jsonl", posts[:len(posts)/4])}
			config.NoDedup = rapid.Bool().Draw(rt, "no dedup")
		}
		config.Transitive = !config.NoDedup && rapid.Bool().Draw(rt, "transitive")
		for stage := range wantTheBytesOfOneTask(rt, config).Counts {
			ran[stage] = true
		}
	})
	for _, stage := range []string{"giant-tiles", "giant-slices-2", "giant-removal-4", "giant-clusters-contract-1"} {
		if !ran[stage] {
			t.Errorf("no run had the stage %s", stage)
		}
	}
}

func TestAGiantGroupOfVectorsOrHashes(t *testing.T) {
	in := putRows(t, t.TempDir()+"/in.parquet", points(400))
	for name, config := range map[string]Config{
		"cosine":  {Metric: "cosine", Threshold: 0.9, Column: "vector"},
		"hamming": {Metric: "hamming", MaxDistance: new(6.0), Column: "hash"},
	} {
		// Above AllPairsRows a pair must share a band, which at this recall every pair does.
		for _, allPairsRows := range []int{0, 1000} {
			config.Inputs, config.Output, config.Recall = []string{in}, t.TempDir()+"/out", 1-1e-6
			config.limits.dedup = lowGiantLimits
			config.limits.dedup.Giant.AllPairsRows, config.limits.dedup.Giant.StripRows = allPairsRows, 50
			if counts := wantTheBytesOfOneTask(t, config).Counts; counts["giant-lists"] == nil {
				t.Errorf("%s had no giant group: %v", name, counts)
			}
		}
	}
}

// giantJob has a dense crowd and a sparse one.
func giantJob(t *testing.T) Config {
	w, dir := testkit.NewWriter(1), t.TempDir()
	texts := slices.Concat(testkit.TextCrowds["forms"](w, 60), testkit.TextCrowds["variants"](w, 40))
	config := Config{Inputs: []string{putCorpus(t, dir+"/in", documents(texts...), 3)}, Output: dir + "/out", limits: limits{dedup: lowGiantLimits}}
	config.limits.dedup.Giant.StripRows = 20
	return config
}

func TestTheStepsOfAGiantGroupCanBeRepeatedAndSpread(t *testing.T) {
	config := giantJob(t)
	config.limits.audit = true
	summary := wantTheBytesOfOneTask(t, config)
	if largest := summary.Counts["verify"]["largest_group"]; largest < 50 || largest > 60 || summary.Parallelism <= 1 {
		t.Errorf("the largest group has %d rows, and the parallelism is %v", largest, summary.Parallelism)
	}
	wantTheBytesOfOneTask(t, asCluster(giantJob(t), shuffle.Plan{Keys: 4, PieceBytes: 256}, true, nil))
}

func TestARunThatStopsInAGiantGroupResumes(t *testing.T) {
	config := giantJob(t)
	want := undisturbed(t, config)
	for finished, stage := range []string{"leaders", "slices", "lists", "tiles", "removal", "clusters"} {
		config.Output = t.TempDir()
		interrupt(t, config, "giant-"+stage)
		other := config
		other.Workers, other.limits.memory = 3, 1<<20
		if _, notices := runWithNotices(t, other); strings.Count(notices, "is reused") < 4+finished {
			t.Errorf("after stopping at %s: %s", stage, notices)
		}
		wantSameBytes(t, config.Output, want)
	}
}

func TestProgressMovesWhileTilesAreSearched(t *testing.T) {
	config := giantJob(t)
	var done []int64
	var total int64
	config.Progress = func(p Progress) {
		if p.Stage == "giant-tiles" {
			done, total = append(done, p.Done), p.Total
		}
	}
	mustRun(t, config)
	if done = slices.Compact(done); len(done) < 4 || 2*done[len(done)-1] < total {
		t.Errorf("the progress was %v of %d", done, total)
	}
}

func TestAGiantGroupThatReachesTheLimitOfWorkSaysSo(t *testing.T) {
	dir := t.TempDir()
	all := documents(testkit.TextCrowds["forms"](testkit.NewWriter(1), 300)...)
	config := Config{Inputs: []string{putCorpus(t, dir+"/in", all, 2)}, Output: dir + "/out", limits: limits{dedup: lowGiantLimits}}
	config.limits.dedup.Search, config.limits.dedup.Giant.StripRows = search.Limits{Work: 100}, 100
	if warnings := mustRun(t, config).Warnings(); !strings.Contains(fmt.Sprint(warnings), "crowd_not_settled") {
		t.Errorf("got %v", warnings)
	}
	newBruteForce(all, config).checkRemovals(t, config.Output)
}

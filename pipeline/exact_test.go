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
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/testkit"
)

// lowLimits send a few dozen rows down the paths of a crowd.
var lowLimits = dedup.Limits{SketchedBucket: 3, Search: search.Limits{PlainRows: 1, AllPairsRows: 20, CompleteRows: 1 << 20}}

func TestThePipelineGivesTheAnswerOfAllPairs(t *testing.T) {
	testkit.Check(t, func(rt *rapid.T) {
		w, dir := testkit.NewWriter(rapid.Uint64().Draw(rt, "seed")), t.TempDir()
		all := documents(append(family(w, rapid.IntRange(0, 8).Draw(rt, "originals"), 40), "Owl ", "owl", "", " ", "C++", "C#", "", "")...)
		all[len(all)-1].Text, all[len(all)-2].Text = nil, nil
		for i := range all {
			if quality := w.Int64N(7) - 3; quality != 3 {
				all[i].Quality = &quality
			}
		}
		config := Config{
			Inputs: []string{putCorpus(rt, dir+"/in", all, rapid.IntRange(1, 3).Draw(rt, "files"))}, Output: dir + "/out",
			// So few pairs are missed that no seed should meet one.
			Recall:     1 - 1e-8,
			Threshold:  rapid.SampledFrom([]float64{0.5, 0.75, 0.8, 0.9, 1}).Draw(rt, "threshold"),
			Shingle:    rapid.SampledFrom([]string{"word", "word", "char"}).Draw(rt, "shingle"),
			NGram:      rapid.IntRange(1, 5).Draw(rt, "ngram"),
			Keep:       rapid.SampledFrom([]string{"first", "longest", "max:quality", "min:quality"}).Draw(rt, "keep"),
			Transitive: rapid.Bool().Draw(rt, "transitive"),
			Workers:    rapid.IntRange(1, 3).Draw(rt, "workers"),
			limits:     rapid.SampledFrom([]limits{{}, {}, {splitBytes: 4 << 10, memory: 4 << 10, dedup: lowLimits}, {splitBytes: 4 << 10, dedup: lowGiantLimits}}).Draw(rt, "limits"),
		}
		result := mustRun(rt, config)

		truth := newBruteForce(all, config)
		kept, best := truth.kept(), truth.bestOfCluster()
		var want []string
		for _, d := range all {
			if config.Transitive && best[d.ID] == d.ID || !config.Transitive && kept[d.ID] {
				want = append(want, d.ID)
			}
		}
		if got := keptIDs(rt, config.Output); !slices.Equal(got, want) || int(result.Kept) != len(want) || int(result.Documents) != len(all) {
			rt.Fatalf("kept %v, want %v; %+v", got, want, result)
		}
		if !config.Transitive {
			truth.checkRemovals(rt, config.Output)
		}
		checkClusters(rt, truth, config, result)
	})
}

func checkClusters(t tester, truth *bruteForce, config Config, result Result) {
	best, sizes := truth.bestOfCluster(), map[string]int{}
	for _, head := range best {
		sizes[head]++
	}
	heads := map[int64]string{}
	for _, m := range members(t, config.Output) {
		if head, seen := heads[m.Cluster]; seen && head != best[m.ID] {
			t.Fatalf("%s is in the cluster of %s", m.ID, head)
		}
		heads[m.Cluster] = best[m.ID]
		sizes[best[m.ID]]--
		similarity := truth.similarity(m.ID, m.Twin.ID)
		if config.Transitive && !m.Kept && (m.Twin.ID != best[m.ID] || m.Score != similarity && (m.Scored || similarity >= truth.threshold)) {
			t.Fatalf("under --transitive: %+v, at %v", m, similarity)
		}
	}
	clusters := 0
	for head, left := range sizes {
		if left == 0 {
			clusters++
		} else if left != 1 || slices.ContainsFunc(truth.order, func(id string) bool { return id != head && best[id] == head }) {
			t.Fatalf("%d members of the cluster of %s are missing", left, head)
		}
	}
	if clusters != len(heads) || clusters != int(result.Clusters) {
		t.Fatalf("%d clusters are listed and %d counted, want %d", len(heads), result.Clusters, clusters)
	}
}

func TestOneAnswerHoweverItRuns(t *testing.T) {
	w, dir := testkit.NewWriter(1), t.TempDir()
	texts, loose, tight := family(w, 100, 100), w.Words(100), w.Words(200)
	for i := range 4000 { // enough for large buckets, filters and scratch files
		texts = append(texts, testkit.Text(w.Edited(tight, 1+i%7/6*3)))
		if i%5 == 0 {
			texts = append(texts, testkit.Text(w.Edited(loose, 1+w.IntN(2))))
		}
	}
	all := documents(texts...)
	one, seven := putCorpus(t, dir+"/one", all, 1), putCorpus(t, dir+"/seven", all, 7)
	mustRun(t, Config{Inputs: []string{seven}, Output: dir + "/plain", Workers: 1})
	mustRun(t, Config{Inputs: []string{seven}, Output: dir + "/tight", Workers: 5, limits: limits{splitBytes: 100 << 10, memory: 128 << 10}})
	wantSameBytes(t, dir+"/plain", dir+"/tight")
	mustRun(t, Config{Inputs: []string{one}, Output: dir + "/whole"})
	wantTwins(t, dir+"/whole", twins(t, dir+"/plain"))
}

func TestEveryStepCanBeRepeated(t *testing.T) {
	config := smallJob(t, t.TempDir())
	config.Keep = "longest"
	config.limits.splitBytes = 4 << 10
	want := undisturbed(t, config)
	config.limits.audit = true
	mustRun(t, config)
	wantSameBytes(t, config.Output, want)
	if !maps.Equal(contents(t, config.Output+"/index"), contents(t, want+"/index")) {
		t.Error("the index differs")
	}
}

func TestARunThatReachesTheLimitOfWorkSaysSo(t *testing.T) {
	dir := t.TempDir()
	all := documents(testkit.TextCrowds["forms"](testkit.NewWriter(1), 500)...)
	config := Config{Inputs: []string{putCorpus(t, dir+"/in", all, 2)}, Output: dir + "/out"}
	config.limits.dedup = dedup.Limits{SketchedBucket: 3, Search: search.Limits{Work: 1000}}
	warnings := mustRun(t, config).Warnings()
	newBruteForce(all, config).checkRemovals(t, config.Output)

	summary, err := output.ReadSummary(t.Context(), config.Output)
	must(t, err)
	rows := fmt.Sprintf("twins of %d rows", summary.Counts["verify"]["searches_cut_short"])
	if summary.Settled || len(warnings) != 1 || warnings[0].Code != "crowd_not_settled" || !strings.Contains(warnings[0].Message, rows) {
		t.Fatalf("got %+v in %+v", warnings, summary)
	}
	if !strings.Contains(string(get(t, config.Output+"/report.html")), warnings[0].Message) {
		t.Error("the report lacks the warning")
	}
	if again := mustRun(t, config); !again.AlreadyDone || !slices.Equal(again.Warnings(), warnings) {
		t.Errorf("the finished run says %+v", again)
	}
}

// The best members of the crowd are removed for outsiders, which most of the others are not like.
func TestCopiesAreFoundWhenTheirLocalRootsAreRemoved(t *testing.T) {
	dir := t.TempDir()
	all := documents(testkit.LayeredCrowd(testkit.NewWriter(1))...)
	config := Config{Inputs: []string{putCorpus(t, dir+"/in", all, 2)}, Output: dir + "/out", Recall: 0.99999}
	mustRun(t, config)
	if got := keptIDs(t, config.Output); !slices.Equal(got, []string{"d0", "d1", "d2", "d3", "d1404"}) {
		t.Errorf("kept %d rows, from %v", len(got), got[:min(len(got), 5)])
	}
	newBruteForce(all, config).checkRemovals(t, config.Output)
	summary, err := output.ReadSummary(t.Context(), config.Output)
	must(t, err)
	if stages := len(summary.Seconds) - 1; stages != 5 || !summary.Settled {
		t.Errorf("five stages should have settled it: %v", summary.Counts)
	}
}

// These are the errors that users of other tools report.
func TestInputsThatBreakOtherTools(t *testing.T) {
	w := testkit.NewWriter(1)
	many := func(count int, text func(i int) string) (texts []string) {
		for i := range count {
			texts = append(texts, text(i))
		}
		return texts
	}
	pairs := func(count, words, edits int) (texts []string) {
		for range count {
			original := w.Words(words)
			texts = append(texts, testkit.Text(original), testkit.Text(w.Edited(original, edits)))
		}
		return texts
	}
	alphabets := []string{"ابتثجحخدذرزسش", "कखगघचछजझटठडढ", "абвгдежзиклмн", "가나다라마바사아자차카타"}
	han := many(300, func(int) string { return string(rune(0x4e00 + w.IntN(20_000))) })
	joined := func(parts ...[]string) string { return fmt.Sprint(slices.Concat(parts...)) }
	page, other, template := w.Words(200), w.Words(200), w.Words(150)
	tails := [][]string{w.Words(50), w.Words(50), w.Words(50)}

	for name, c := range map[string]struct {
		texts       []string
		threshold   float64
		least, most int64
	}{
		"short and empty texts": {[]string{"owl", "fox", "Owl ", "C++", "C#", "", "  ", "?!", "🙂", "🙁", testkit.Text(page)}, 0, 2, 2},
		"other scripts": {append(many(40, func(i int) string { return testkit.Text(w.WordsOf(60, alphabets[i%4])) }),
			joined(han), joined(han[:150], []string{"猫"}, han[151:]), "今天下雨", "今天下雪"), 0, 1, 1},
		"same layout, other numbers": {many(20, func(int) string {
			return joined(many(40, func(i int) string { return fmt.Sprintf("%d | %d | %d EUR\n", i, w.IntN(9999), w.IntN(99)) }))
		}), 0, 0, 0},
		"just above the threshold": {slices.Concat(pairs(300, 53, 1), pairs(200, 200, 4), pairs(100, 984, 20)), 0, 594, 600},
		"exactly at the threshold": {pairs(20, 49, 1), 0, 19, 20},
		"just below the threshold": {pairs(300, 200, 5), 0, 0, 0},
		"threshold of one":         {[]string{testkit.Text(page), testkit.Text(page), testkit.Text(w.Edited(page, 1))}, 1, 1, 1},
		"twins inside a shared template": {slices.Concat(many(6000, func(int) string { return testkit.Text(template, w.Words(50)) }),
			many(6, func(i int) string { return testkit.Text(template, w.Edited(tails[i%3], i/3)) })), 0, 3, 3},
		"huge clusters": {many(10_000, func(i int) string {
			return testkit.Text([][]string{page, w.Edited(other, 1)}[i%2])
		}), 0, 9998, 9998},
		"no duplicates and an empty file": {[]string{testkit.Text(page), testkit.Text(other)}, 0, 0, 0},
		"no rows at all":                  {nil, 0, 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			dir, all := t.TempDir(), documents(c.texts...)
			config := Config{Inputs: []string{putCorpus(t, dir+"/in", all, 3)}, Output: dir + "/out", Threshold: c.threshold}
			result := mustRun(t, config)
			if result.Removed < c.least || result.Removed > c.most || len(keptIDs(t, config.Output)) != len(all)-int(result.Removed) {
				t.Errorf("want from %d to %d removed: %+v", c.least, c.most, result)
			}
			if files := listed(t, config.Output+"/data"); len(files) != 3 {
				t.Errorf("data/ holds %v", files)
			}
			newBruteForce(all, config).checkRemovals(t, config.Output)
		})
	}
}

func TestAChainIsOneClusterWithManyKeptRows(t *testing.T) {
	w, dir := testkit.NewWriter(1), t.TempDir()
	stream := w.Words(2200)
	var windows []string
	for _, i := range w.Perm(200) {
		windows = append(windows, testkit.Text(stream[10*i:][:200]))
	}
	all := documents(windows...)
	config := Config{Inputs: []string{putCorpus(t, dir+"/in", all, 3)}, Output: dir + "/out", Recall: 0.99999}
	truth := newBruteForce(all, config)
	if result := mustRun(t, config); result.Clusters != 1 || int(result.Kept) != len(truth.kept()) {
		t.Errorf("got %+v, want %d kept", result, len(truth.kept()))
	}
	truth.checkRemovals(t, config.Output)
	config.Output, config.Transitive = dir+"/transitive", true
	if result := mustRun(t, config); result.Kept != 1 {
		t.Errorf("under --transitive: %+v", result)
	}
}

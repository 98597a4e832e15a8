package pipeline

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/testkit"
)

// checkNights runs three nights and one run over all three, below dir on any store.
func checkNights(t *testing.T, dir string) {
	all := documents(family(testkit.NewWriter(1), 60, 100)...)
	var nights []Config
	var days, kept []string
	for day := range 3 {
		days = append(days, putCorpus(t, fmt.Sprint(dir, "/in/day", day), all[day*len(all)/3:(day+1)*len(all)/3], 2))
		night := Config{Inputs: days[day:], Output: fmt.Sprint(dir, "/out/day", day), Against: []string{dir + "/out/*"}, limits: limits{splitBytes: 16 << 10}}
		if day == 0 { // later nights adopt these
			night.Threshold, night.NGram, night.Seed = 0.75, 4, new(uint64(9))
		}
		if _, notices := runWithNotices(t, night); strings.Contains(notices, "nothing to compare with yet") != (day == 0) {
			t.Errorf("night %d: %q", day, notices)
		}
		nights, kept = append(nights, night), append(kept, keptIDs(t, night.Output)...)
	}
	whole := Config{Inputs: days, Output: dir + "/whole", Threshold: 0.75, NGram: 4, Seed: new(uint64(9))}
	if mustRun(t, whole); !slices.Equal(kept, keptIDs(t, whole.Output)) {
		t.Errorf("the nights keep %v, and one run %v", kept, keptIDs(t, whole.Output))
	}
	newBruteForce(all, whole).checkRemovals(t, nights[2].Output)
	old := 0
	for _, m := range members(t, nights[2].Output) {
		if strings.HasPrefix(m.Twin.File, dir) {
			if old++; getRows[document](t, m.Twin.File)[m.Twin.Row].ID != m.Twin.ID {
				t.Errorf("the twin of %+v is not at that place", m)
			}
		}
	}
	if result, notices := runWithNotices(t, nights[1]); old == 0 || !result.AlreadyDone || !strings.Contains(notices, "own output") {
		t.Errorf("%d old twins; an old night again gives %+v and %q", old, result, notices)
	}
}

func TestThreeNightsKeepWhatOneRunKeeps(t *testing.T) { checkNights(t, t.TempDir()) }

func TestAnEvaluationSetIsRemovedFromTrainingData(t *testing.T) {
	type question struct {
		Question string `json:"question"`
	}
	w, dir := testkit.NewWriter(1), t.TempDir()
	asked := w.Words(100)
	eval := putRows(t, dir+"/eval.jsonl", []question{{"why?"}, {"Why?"}, {testkit.Text(asked)}, {testkit.Text(w.Edited(asked, 1))}})
	train := documents("why?", testkit.Text(asked, w.Words(1)), "unique", "unique")
	for _, transitive := range []bool{false, true} {
		config := Config{
			Inputs: []string{putRows(t, dir+"/train.parquet", train)}, Output: dir + "/out", Against: []string{eval},
			Keep: "longest", Transitive: transitive, Overwrite: true,
		}
		wantUsageError(t, config, "--against-column", "question")
		config.AgainstColumn = "question"
		if result := mustRun(t, config); result.Documents != 4 || len(listed(t, dir+"/out/data")) != 1 || len(members(t, dir+"/out")) != 4 {
			t.Errorf("reference rows were counted or written: %+v", result)
		}
		wantTwins(t, config.Output, map[string]string{"d0": eval + ":0", "d1": eval + ":2", "d3": "d2"})
	}
}

func earlierAndNext(t *testing.T, findOnly bool) (earlier string, next Config) {
	w, dir := testkit.NewWriter(1), t.TempDir()
	page := w.Words(100)
	old := putRows(t, dir+"/old.jsonl", documents("a", "a", testkit.Text(page)))
	mustRun(t, Config{Inputs: []string{old}, Output: dir + "/made", FindOnly: findOnly})
	must(t, os.Rename(dir+"/made", dir+"/earlier"))
	if !findOnly {
		must(t, os.Remove(old))
	}
	fresh := putRows(t, dir+"/new.jsonl", documents(testkit.Text(w.Edited(page, 1)), "b"))
	return dir + "/earlier", Config{Inputs: []string{fresh}, Output: dir + "/next", Against: []string{dir + "/earlier"}}
}

func TestAMovedOutputStillServes(t *testing.T) {
	for _, findOnly := range []bool{false, true} {
		_, next := earlierAndNext(t, findOnly)
		mustRun(t, next)
		wantTwins(t, next.Output, map[string]string{"d0": "d2"})
	}
}

func TestAnUnusableOutputIsRefusedByName(t *testing.T) {
	replace := func(path, old, with string) { put(t, path, bytes.Replace(get(t, path), []byte(old), []byte(with), 1)) }
	for want, spoil := range map[string]func(dir string, next *Config){
		"--threshold 0.8, not 0.9":  func(_ string, next *Config) { next.Threshold = 0.9 },
		"--seed 0, not 1":           func(_ string, next *Config) { next.Seed = new(uint64(1)) },
		"--metric jaccard":          func(_ string, next *Config) { next.Metric = "simhash" },
		"unfinished":                func(dir string, _ *Config) { must(t, os.Remove(dir+"/_SUCCESS")) },
		"000000.rows is missing":    func(dir string, _ *Config) { must(t, os.Remove(dir+"/index/000000.rows")) },
		"old.jsonl is missing or":   func(dir string, _ *Config) { put(t, dir+"/data/old.jsonl", nil) },
		"manifest.json was altered": func(dir string, _ *Config) { replace(dir+"/index/manifest.json", `"seed":0`, `"seed":1`) },
		"format_version 3":          func(dir string, _ *Config) { replace(dir+"/index/manifest.json", `version":2`, `version":3`) },
		"different settings": func(dir string, next *Config) {
			mustRun(t, Config{Inputs: next.Inputs, Output: dir + "-2", NGram: 3})
			next.Against = []string{dir + "*"}
		},
	} {
		earlier, next := earlierAndNext(t, false)
		spoil(earlier, &next)
		wantUsageError(t, next, earlier, want)
	}
	earlier, next := earlierAndNext(t, false)
	signatures := storage.Join(earlier, "index/000000.signatures")
	put(t, signatures, bytes.ToUpper(get(t, signatures)))
	if _, err := Run(t.Context(), next); err == nil || !strings.Contains(err.Error(), signatures+" is missing or damaged") {
		t.Errorf("got %v", err)
	}
}

func TestRedoingANightNeverComparesItWithLaterOnes(t *testing.T) {
	dir := t.TempDir()
	night := func(name string, texts ...string) Config {
		return Config{Inputs: []string{putRows(t, dir+"/"+name+".jsonl", documents(texts...))}, Output: dir + "/out/" + name, Against: []string{dir + "/out/*"}}
	}
	must(t, os.MkdirAll(dir+"/out/died at once", 0o700))
	mustRun(t, night("1", "a"))
	mustRun(t, night("2", "b"))
	redo := night("1", "a", "b")
	redo.Overwrite = true
	interrupt(t, redo, "write")
	for _, alreadyDone := range []bool{false, true} {
		if result, notices := runWithNotices(t, redo); result.Kept != 2 || result.AlreadyDone != alreadyDone || !strings.Contains(notices, "make that one again") {
			t.Errorf("got %+v and %q", result, notices)
		}
	}
}

func TestAnOutputIsNotComparedWithItself(t *testing.T) {
	dir := t.TempDir()
	config := smallJob(t, dir)
	config.Output, config.Against, config.Overwrite = dir+"/out/1", []string{dir + "/out/*", dir + "/out/?/data"}, true
	mustRun(t, config)
	must(t, os.CopyFS(dir+"/out/1.bak", os.DirFS(config.Output)))
	if result, notices := runWithNotices(t, config); !result.AlreadyDone || !strings.Contains(notices, "1.bak is a copy") {
		t.Errorf("got %+v and %q", result, notices)
	}
	config.Output, config.Against = dir+"/retry", []string{dir + "/out/1"}
	if result, notices := runWithNotices(t, config); result.Kept != 0 || !strings.Contains(notices, "was already an input of") {
		t.Errorf("got %+v and %q", result, notices)
	}
	config.Output, config.Against = dir+"/parent", []string{dir + "/out"}
	wantUsageError(t, config, "is an output of neardup")
}

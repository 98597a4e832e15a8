package pipeline

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/testkit"
)

// checkIncrementalRuns makes three incremental runs and one run over all three, below dir on any store.
func checkIncrementalRuns(t *testing.T, dir string) {
	all := documents(family(testkit.NewWriter(1), 60, 100)...)
	var series []Config
	var days, kept []string
	for day := range 3 {
		days = append(days, putCorpus(t, fmt.Sprint(dir, "/in/day", day), all[day*len(all)/3:(day+1)*len(all)/3], 2))
		daily := Config{Inputs: days[day:], Output: fmt.Sprint(dir, "/out/day", day), Against: []string{dir + "/out/*"}, limits: limits{splitBytes: 16 << 10}}
		if day == 0 { // later runs adopt these
			daily.Threshold, daily.NGram, daily.Seed = 0.75, 4, new(uint64(9))
		}
		if _, notices := runWithNotices(t, daily); strings.Contains(notices, "nothing to compare with yet") != (day == 0) {
			t.Errorf("day %d: %q", day, notices)
		}
		series, kept = append(series, daily), append(kept, keptIDs(t, daily.Output)...)
	}
	whole := Config{Inputs: days, Output: dir + "/whole", Threshold: 0.75, NGram: 4, Seed: new(uint64(9))}
	if mustRun(t, whole); !slices.Equal(kept, keptIDs(t, whole.Output)) {
		t.Errorf("the incremental runs keep %v, and one run %v", kept, keptIDs(t, whole.Output))
	}
	newBruteForce(all, whole).checkRemovals(t, series[2].Output)
	old := 0
	for _, m := range members(t, series[2].Output) {
		if strings.HasPrefix(m.Twin.File, dir) {
			if old++; getRows[document](t, m.Twin.File)[m.Twin.Row].ID != m.Twin.ID {
				t.Errorf("the twin of %+v is not at that place", m)
			}
		}
	}
	if result, notices := runWithNotices(t, series[1]); old == 0 || !result.AlreadyDone || !strings.Contains(notices, "own output") {
		t.Errorf("%d old twins; an old run again gives %+v and %q", old, result, notices)
	}
}

func TestThreeIncrementalRunsKeepWhatOneRunKeeps(t *testing.T) { checkIncrementalRuns(t, t.TempDir()) }

func TestRedoingAnOutputNeverComparesItWithLaterOnes(t *testing.T) {
	dir := t.TempDir()
	daily := func(name string, texts ...string) Config {
		return Config{Inputs: []string{putRows(t, dir+"/"+name+".jsonl", documents(texts...))}, Output: dir + "/out/" + name, Against: []string{dir + "/out/*"}}
	}
	must(t, os.MkdirAll(dir+"/out/died at once", 0o700))
	mustRun(t, daily("1", "a"))
	mustRun(t, daily("2", "b"))
	redo := daily("1", "a", "b")
	redo.Overwrite = true
	interrupt(t, redo, "write")
	for _, alreadyDone := range []bool{false, true} {
		if result, notices := runWithNotices(t, redo); result.Kept != 2 || result.AlreadyDone != alreadyDone || !strings.Contains(notices, "make that one again") {
			t.Errorf("got %+v and %q", result, notices)
		}
	}
}

package pipeline

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/testkit"
)

var errStopped = errors.New("stopped by the test")

func smallJob(t *testing.T, dir string) Config {
	return Config{Inputs: []string{putCorpus(t, dir+"/in", documents(family(testkit.NewWriter(1), 30, 100)...), 3)}, Output: dir + "/out"}
}

// at makes the run call do once, as a stage starts.
func at(config Config, stage string, do func()) Config {
	config.Progress = func(p Progress) {
		if p.Stage == stage && do != nil {
			do()
			do = nil
		}
	}
	return config
}

func interrupt(t *testing.T, config Config, stage string) {
	t.Helper()
	ctx, cancel := context.WithCancelCause(t.Context())
	defer cancel(nil)
	if _, err := Run(ctx, at(config, stage, func() { cancel(errStopped) })); !errors.Is(err, errStopped) {
		t.Fatalf("stopping at %s gave %v", stage, err)
	}
	if _, finished := contents(t, config.Output)["_SUCCESS"]; finished {
		t.Fatalf("stopping at %s left _SUCCESS", stage)
	}
}

func runWithNotices(t *testing.T, config Config) (Result, string) {
	t.Helper()
	var notices strings.Builder
	config.Notify = func(message string) { notices.WriteString(message + "\n") }
	return mustRun(t, config), notices.String()
}

func undisturbed(t *testing.T, config Config) string {
	config.Output = t.TempDir() + "/undisturbed"
	mustRun(t, config)
	return config.Output
}

func TestTheSameCommandFinishesAnInterruptedRun(t *testing.T) {
	config := smallJob(t, t.TempDir())
	want := undisturbed(t, config)
	for finished, stage := range []string{"sign", "buckets", "groups", "verify", "write", "report"} {
		config.Output = t.TempDir()
		interrupt(t, config, stage)
		other := config
		other.Workers, other.limits.memory = 3, 1<<20
		if _, notices := runWithNotices(t, other); strings.Count(notices, "is reused") != min(finished, 4) {
			t.Errorf("after stopping at %s: %s", stage, notices)
		}
		wantSameBytes(t, config.Output, want)
		if got := slices.Sorted(maps.Keys(contents(t, config.Output))); !slices.Equal(got, slices.Sorted(maps.Keys(contents(t, want)))) {
			t.Errorf("after stopping at %s, the output holds %v", stage, got)
		}
	}
}

func TestEachDamagedWorkFileIsMadeAgain(t *testing.T) {
	config := smallJob(t, t.TempDir())
	want := undisturbed(t, config)
	for _, part := range []string{"/rows/", "/signatures/", "/buckets/*/shards/", "/groups/*/shards/", "/verify/*/shards/", "/verify/*/result", "/verify/latest"} {
		config.Output = t.TempDir()
		interrupt(t, config, "write")
		files := listed(t, config.Output+"/_work")
		victim := files[slices.IndexFunc(files, func(o storage.Object) bool {
			return regexp.MustCompile(strings.ReplaceAll(part, "*", `\w+`)).MatchString(o.Path)
		})].Path
		data := get(t, victim)
		data[len(data)/2] ^= 1
		put(t, victim, data)
		mustRun(t, config)
		wantSameBytes(t, config.Output, want)
	}
}

func TestAFinishedOutputIsLeftAlone(t *testing.T) {
	config := smallJob(t, t.TempDir())
	first := mustRun(t, config)
	before := listed(t, config.Output)
	config.Workers, config.Overwrite, first.AlreadyDone = 1, true, true
	if again := mustRun(t, config); again != first || !slices.Equal(listed(t, config.Output), before) {
		t.Errorf("got %+v, want %+v and no change", again, first)
	}
	// This is how a run that dies while it cleans up leaves it.
	must(t, os.Remove(config.Output+"/_SUCCESS"))
	put(t, config.Output+"/_work/sign/result", nil)
	if again := mustRun(t, config); again.AlreadyDone || len(listed(t, config.Output)) != len(before) {
		t.Errorf("got %+v and %v", again, listed(t, config.Output))
	}
}

func wantUsageError(t *testing.T, config Config, parts ...string) {
	t.Helper()
	_, err := Run(t.Context(), config)
	if !errors.As(err, new(*UsageError)) || slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(err.Error(), part) }) {
		t.Errorf("got %v, want a usage error with %q", err, parts)
	}
}

func TestOldWorkIsNeverMixedWithAnotherJob(t *testing.T) {
	config := smallJob(t, t.TempDir())
	interrupt(t, config, "write")
	other := config
	other.Threshold = 0.7
	wantUsageError(t, other, "--overwrite")

	putRows(t, config.Inputs[0]+"/part-01.jsonl", documents("changed"))
	wantUsageError(t, config, "--overwrite")
	config.Overwrite = true
	if _, notices := runWithNotices(t, config); notices != "" {
		t.Errorf("got %s", notices)
	}
	wantSameBytes(t, config.Output, undisturbed(t, config))
}

func TestAnInputThatChangesFailsTheRun(t *testing.T) {
	// The report shows no row of unique.jsonl, so only the last check of all inputs can notice its change.
	for _, change := range [][2]string{{"sign"}, {"verify"}, {"write"}, {"report"}, {"report", "/unique.jsonl"}} {
		config := smallJob(t, t.TempDir())
		putRows(t, config.Inputs[0]+"/unique.jsonl", documents("owl"))
		stage, victim := change[0], config.Inputs[0]+cmp.Or(change[1], "/part-00.parquet")
		_, err := Run(t.Context(), at(config, stage, func() { must(t, os.Chtimes(victim, time.Time{}, time.Now().Add(time.Hour))) }))
		if _, finished := contents(t, config.Output)["_SUCCESS"]; finished || !errors.Is(err, storage.ErrChanged) || !strings.Contains(err.Error(), victim) {
			t.Errorf("at %s: %v", stage, err)
		}
	}
}

func TestASecondRunIsRefusedWhileTheFirstIsAlive(t *testing.T) {
	config := smallJob(t, t.TempDir())
	var second error
	mustRun(t, at(config, "groups", func() { _, second = Run(t.Context(), config) }))
	if !errors.Is(second, storage.ErrLocked) {
		t.Errorf("the second run gave %v", second)
	}
}

func TestAnInterruptionWhilePlanningIsReportedAsSuch(t *testing.T) {
	config := smallJob(t, t.TempDir())
	config.Against = []string{t.TempDir() + "/*"}
	ctx, cancel := context.WithCancelCause(t.Context())
	config.Notify = func(string) { cancel(errStopped) }
	if _, err := Run(ctx, config); !errors.Is(err, errStopped) {
		t.Errorf("got %v", err)
	}
}

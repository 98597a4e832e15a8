package engine

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/engine/workfile"
)

func init() { Register(&dealStep{}, &sumStep{}, &failStep{}) }

var numbers = NewStream[uint64]("numbers")

// dealStep deals 100,000 numbers into 9 partitions.
type dealStep struct{}

func (*dealStep) Run(t *Task) error {
	for i := range uint64(100_000) {
		numbers.Put(t, record.Partition(i, 9), i)
	}
	return nil
}

type sumStep struct{}

func (*sumStep) Run(t *Task) error {
	for _, n := range numbers.Take(t) {
		t.Count("sum", int(n))
	}
	// A runner that repeats a task may deliver both results.
	return t.sendResult()
}

const dealtSum = 100_000 * 99_999 / 2

var errOnPurpose = errors.New("on purpose")

type failStep struct{ Panic bool }

func (s *failStep) Run(t *Task) error {
	if t.Partition != 3 {
		return nil
	} else if s.Panic {
		panic("on purpose")
	}
	return errOnPurpose
}

func newDriver(work string, session *Session, submitted *[]string) *Driver {
	return &Driver{
		Env: Env{Work: work, Fingerprint: "job", Workers: 3, Memory: 1 << 20}, Session: session,
		Submit: func(ctx context.Context, name string, p *beam.Pipeline) error {
			*submitted = append(*submitted, name)
			return runner.Run(ctx, runner.Options{}, name, p)
		},
	}
}

func TestCountsAreExactWhereverBlocksWait(t *testing.T) {
	scratch := t.TempDir()
	for _, session := range []*Session{nil, {Scratch: scratch}, {Scratch: scratch, Budget: 1 << 20}} {
		result, err := newDriver(t.TempDir(), session, new([]string)).Stage(t.Context(), "sum", func(g *Graph) {
			g.Apply(&sumStep{}, numbers.Of(g.Apply(&dealStep{}, g.Tasks(0, 5))))
		})
		if err != nil || result.Counts["sum"] != 5*dealtSum {
			t.Errorf("got %+v, %v", result, err)
		}
	}
	if left, err := os.ReadDir(scratch); err != nil || len(left) > 0 {
		t.Errorf("scratch holds %v, %v", left, err)
	}
}

func TestAScratchFolderThatCannotBeWrittenIsNamed(t *testing.T) {
	_, err := newDriver(t.TempDir(), &Session{Scratch: t.TempDir() + "/absent"}, new([]string)).Stage(t.Context(), "deal", func(g *Graph) {
		g.Apply(&dealStep{}, g.Tasks(0, 1))
	})
	if err == nil || !strings.Contains(err.Error(), "--scratch-dir") {
		t.Errorf("got %v", err)
	}
}

func TestATasksErrorReachesTheDriverAsItWas(t *testing.T) {
	fail := func(session *Session, step Step) error {
		_, err := newDriver(t.TempDir(), session, new([]string)).Stage(t.Context(), "fail", func(g *Graph) { g.Apply(step, g.Tasks(0, 50)) })
		return err
	}
	if err := fail(&Session{Budget: 1 << 20}, &failStep{}); !errors.Is(err, errOnPurpose) {
		t.Errorf("in this process: %v", err)
	}
	if err := fail(nil, &failStep{}); err == nil || err.Error() != "on purpose" {
		t.Errorf("through the work folder: %v", err)
	}
	if err := fail(nil, &failStep{Panic: true}); err == nil || !strings.HasPrefix(err.Error(), "internal error") {
		t.Errorf("a panic: %v", err)
	}
}

func TestAJobThatEndsWithoutAResultHasFailed(t *testing.T) {
	d := newDriver(t.TempDir(), nil, nil)
	d.Submit = func(context.Context, string, *beam.Pipeline) error { return nil } // as Beam does for a cancelled job
	if _, err := d.Stage(t.Context(), "lost", func(*Graph) {}); err == nil || !strings.Contains(err.Error(), "without a result") {
		t.Errorf("got %v", err)
	}
}

func TestAStageIsReusedOnlyIfSoundAndBuiltOnTheSameWork(t *testing.T) {
	work := t.TempDir()
	run := func(fingerprint string, want ...string) (dealtFile string) {
		t.Helper()
		var submitted []string
		d := newDriver(work, nil, &submitted)
		d.Env.Fingerprint = fingerprint
		dealt, err := d.Stage(t.Context(), "deal", func(g *Graph) { g.Store("all", 9, numbers.Of(g.Apply(&dealStep{}, g.Tasks(0, 1)))) })
		if err != nil {
			t.Fatal(err)
		}
		summed, err := d.Stage(t.Context(), "sum", func(g *Graph) { g.Apply(&sumStep{}, numbers.Load(g, dealt.Datasets["all"])) })
		submitted = slices.DeleteFunc(submitted, func(name string) bool { return name == "check" })
		if err != nil || summed.Counts["sum"] != dealtSum || !slices.Equal(submitted, want) {
			t.Fatalf("ran %v, want %v; got %+v, %v", submitted, want, summed, err)
		}
		return dealt.Datasets["all"].File(d.Env, 4).Path()
	}
	run("job", "deal", "sum")
	if err := os.Truncate(run("job"), 100); err != nil {
		t.Fatal(err)
	}
	run("job", "deal", "sum")
	run("another job", "deal", "sum")
}

func TestWorkOfAnotherLayoutIsDoneAgain(t *testing.T) {
	var submitted []string
	d := newDriver(t.TempDir(), nil, &submitted)
	unversioned := workfile.Ref{Dir: d.Env.Work, Name: resultFile("old"), Fingerprint: d.Env.Fingerprint}
	if err := workfile.WriteAll(t.Context(), unversioned, []byte(`{"Attempt": "old"}`)); err != nil {
		t.Fatal(err)
	}
	if _, err := d.Stage(t.Context(), "old", func(*Graph) {}); err != nil || !slices.Equal(submitted, []string{"old"}) {
		t.Errorf("ran %v, %v", submitted, err)
	}
}

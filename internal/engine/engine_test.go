package engine

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/storage"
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

// ways are the shuffles that a stage may have. On a cluster, pieces are small enough for these tests to fill runs.
var ways = map[string]func(*Driver){
	"in process":            func(d *Driver) { d.InProcess = true },
	"in process, in memory": func(d *Driver) { d.InProcess, d.Env.Memory = true, 1<<30 },
	"on a cluster":          func(*Driver) {},
	"in many bundles":       func(d *Driver) { d.Env.BundleForEachKey = true },
	"through a relay": func(d *Driver) {
		d.Env.Shuffle = shuffle.Plan{Keys: 8, HasRelay: true, PieceBytes: 256 << 10}
		d.Env.BundleForEachKey = true
	},
}

func newDriver(work, way string, submitted *[]string) *Driver {
	d := &Driver{
		Env: Env{Work: work, Fingerprint: "job", Workers: 3, Memory: 1 << 20, Shuffle: shuffle.Plan{Keys: 4, PieceBytes: 1 << 10}},
		Submit: func(ctx context.Context, name string, p *beam.Pipeline) error {
			*submitted = append(*submitted, name)
			return runner.Run(ctx, runner.Options{}, name, p)
		},
	}
	ways[way](d)
	return d
}

func sumOfDealt(g *Graph) { g.Apply(&sumStep{}, numbers.Of(g.Apply(&dealStep{}, g.Tasks(0, 5)))) }

// scratchFiles lists the files in a folder. Scratch files are deleted while they are open, and hold their disk space
// until they are closed, so it also lists those that this process has open. Only Linux shows these.
func scratchFiles(dir string) []string {
	files, _ := filepath.Glob(dir + "/*")
	descriptors, _ := filepath.Glob("/proc/self/fd/*")
	for _, descriptor := range descriptors {
		if file, _ := os.Readlink(descriptor); strings.HasPrefix(file, dir+"/") {
			files = append(files, file)
		}
	}
	return files
}

func TestCountsAreExactHoweverBlocksMove(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // a garbage collection would close a forgotten file
	for way := range ways {
		d := newDriver(t.TempDir(), way, new([]string))
		d.Env.Scratch = t.TempDir()
		result, err := d.Stage(t.Context(), "sum", sumOfDealt)
		if err != nil || result.Counts["sum"] != 5*dealtSum {
			t.Fatalf("%s: got %+v, %v", way, result, err)
		}
		if left := scratchFiles(d.Env.Scratch); len(left) > 0 {
			t.Errorf("%s: scratch files are left: %v", way, left)
		}
		if left, err := storage.List(t.Context(), d.Env.Work); err != nil || len(left) != 2 {
			t.Errorf("%s: more than the result and its name is left: %v, %v", way, left, err)
		}
	}
}

func TestASecondConsumerOfAStreamIsRejectedBeforeAnyWork(t *testing.T) {
	var submitted []string
	_, err := newDriver(t.TempDir(), "in process", &submitted).Stage(t.Context(), "twice", func(g *Graph) {
		dealt := g.Apply(&dealStep{}, g.Tasks(0, 1))
		g.Apply(&sumStep{}, numbers.Of(dealt))
		g.Store("all", 9, numbers.Of(dealt))
	})
	if err == nil || !strings.Contains(err.Error(), `two steps of stage twice take the stream "numbers"`) || len(submitted) > 0 {
		t.Errorf("submitted %v, and got %v", submitted, err)
	}
}

func TestAScratchFolderThatCannotBeWrittenIsNamed(t *testing.T) {
	d := newDriver(t.TempDir(), "in process", new([]string))
	d.Env.Scratch = t.TempDir() + "/absent"
	if _, err := d.Stage(t.Context(), "sum", sumOfDealt); err == nil || !strings.Contains(err.Error(), "--scratch-dir") {
		t.Errorf("got %v", err)
	}
}

func TestATasksErrorReachesTheDriverAsItWas(t *testing.T) {
	fail := func(way string, step Step) error {
		_, err := newDriver(t.TempDir(), way, new([]string)).Stage(t.Context(), "fail", func(g *Graph) { g.Apply(step, g.Tasks(0, 50)) })
		return err
	}
	if err := fail("in process", &failStep{}); !errors.Is(err, errOnPurpose) {
		t.Errorf("in this process: %v", err)
	}
	if err := fail("on a cluster", &failStep{}); err == nil || err.Error() != "on purpose" {
		t.Errorf("through the work folder: %v", err)
	}
	if err := fail("on a cluster", &failStep{Panic: true}); err == nil || !strings.HasPrefix(err.Error(), "internal error") {
		t.Errorf("a panic: %v", err)
	}
}

func TestAnOldFailureDoesNotHideTheRealCause(t *testing.T) {
	d := newDriver(t.TempDir(), "on a cluster", new([]string))
	run, lost := d.Submit, errors.New("the task manager was lost")
	d.Submit = func(ctx context.Context, name string, p *beam.Pipeline) error {
		_ = run(ctx, name, p) // as if the runner had tried again
		return lost
	}
	_, err := d.Stage(t.Context(), "fail", func(g *Graph) { g.Apply(&failStep{}, g.Tasks(0, 5)) })
	if err == nil || err.Error() != "the task manager was lost; before that, a task had failed: on purpose" {
		t.Errorf("in the same job: %v", err)
	}
	if _, err = d.Stage(t.Context(), "next", func(*Graph) {}); err == nil || err.Error() != lost.Error() {
		t.Errorf("in the next job: %v", err)
	}
}

func TestAJobThatEndsWithoutAResultHasFailed(t *testing.T) {
	d := newDriver(t.TempDir(), "on a cluster", nil)
	d.Submit = func(context.Context, string, *beam.Pipeline) error { return nil } // as Beam does for a cancelled job
	if _, err := d.Stage(t.Context(), "lost", func(*Graph) {}); err == nil || !strings.Contains(err.Error(), "without a result") {
		t.Errorf("got %v", err)
	}
}

// dealThenSum runs two stages, and returns a file of the first and the jobs that were submitted.
func dealThenSum(t *testing.T, work, way, fingerprint string) (dealtFile string, submitted []string, err error) {
	t.Helper()
	d := newDriver(work, way, &submitted)
	d.Env.Fingerprint = fingerprint
	dealt, err := d.Stage(t.Context(), "deal", func(g *Graph) { g.Store("all", 20, numbers.Of(g.Apply(&dealStep{}, g.Tasks(0, 1)))) })
	if err != nil {
		t.Fatal(err)
	}
	all := dealt.Datasets["all"]
	summed, err := d.Stage(t.Context(), "sum", func(g *Graph) { g.Apply(&sumStep{}, numbers.Load(g, all)) })
	if err == nil && summed.Counts["sum"] != dealtSum {
		t.Fatalf("got %+v", summed)
	}
	if files, err := storage.List(t.Context(), d.Env.Ref(all.Folder).Path()); err != nil || len(files) != 9 {
		t.Fatalf("the 9 partitions that have records are in %v, %v", files, err)
	}
	return all.File(d.Env, 4).Path(), submitted, err
}

func wantJobs(t *testing.T, work, way, fingerprint string, want ...string) (dealtFile string) {
	t.Helper()
	dealtFile, submitted, err := dealThenSum(t, work, way, fingerprint)
	if err != nil || !slices.Equal(submitted, want) {
		t.Fatalf("%s: ran %v, want %v; %v", way, submitted, want, err)
	}
	return dealtFile
}

func TestAStageIsReusedOnlyIfIntactAndBuiltOnTheSameWork(t *testing.T) {
	for way, damage := range map[string]func(string) error{
		"in process":   func(path string) error { return os.Truncate(path, 100) },
		"on a cluster": os.Remove,
	} {
		work := t.TempDir()
		wantJobs(t, work, way, "job", "deal", "sum")
		if err := damage(wantJobs(t, work, way, "job")); err != nil {
			t.Fatal(err)
		}
		wantJobs(t, work, way, "job", "deal", "sum")
		wantJobs(t, work, way, "another job", "deal", "sum")
	}
}

func TestDamageThatOnlyAWorkerSeesIsFixedByTheSameCommand(t *testing.T) {
	work := t.TempDir()
	file := wantJobs(t, work, "on a cluster", "job", "deal", "sum")
	if err := errors.Join(os.Truncate(file, 100), os.RemoveAll(work+"/sum")); err != nil {
		t.Fatal(err)
	}
	if _, _, err := dealThenSum(t, work, "on a cluster", "job"); !errors.Is(err, workfile.ErrDamaged) || !strings.Contains(err.Error(), "same command") {
		t.Fatalf("got %v", err)
	}
	wantJobs(t, work, "on a cluster", "job", "deal", "sum")
}

func TestWorkOfAnotherLayoutIsDoneAgain(t *testing.T) {
	var submitted []string
	d := newDriver(t.TempDir(), "on a cluster", &submitted)
	unversioned := workfile.Ref{Dir: d.Env.Work, Name: "old/latest", Fingerprint: d.Env.Fingerprint}
	if err := workfile.WriteAll(t.Context(), unversioned, []byte("old/attempt")); err != nil {
		t.Fatal(err)
	}
	if err := workfile.WriteAll(t.Context(), d.Env.Ref(resultFile("old/attempt")), []byte(`{"Attempt": "old/attempt"}`)); err != nil {
		t.Fatal(err)
	}
	if _, err := d.Stage(t.Context(), "old", func(*Graph) {}); err != nil || !slices.Equal(submitted, []string{"old"}) {
		t.Errorf("ran %v, %v", submitted, err)
	}
}

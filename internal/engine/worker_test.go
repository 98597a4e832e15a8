package engine

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/engine/shuffle"
)

func init() { Register(&hookStep{}) }

// hookStep calls taskHook, which a test sets.
type hookStep struct{}

var taskHook func(*Task)

func (*hookStep) Run(t *Task) error {
	taskHook(t)
	return nil
}

func TestTheSlotsOfAProcessShareItsWorkers(t *testing.T) {
	var running, tasks atomic.Int32
	var isOver atomic.Bool
	taskHook = func(*Task) {
		if running.Add(1) > 2 {
			isOver.Store(true)
		}
		time.Sleep(time.Millisecond)
		running.Add(-1)
		tasks.Add(1)
	}
	step, err := Boxed[Step]{&hookStep{}}.MarshalJSON()
	if err != nil {
		t.Fatal(err)
	}
	env := Env{Attempt: t.TempDir(), Workers: 2, Memory: 1 << 20, Shuffle: shuffle.Plan{Keys: 1}}
	var slots sync.WaitGroup
	for range 6 {
		slots.Go(func() {
			fn, drop := &stepFn{Env: env, Step: step}, func(int64, []byte) {}
			pending := [][]byte{shuffle.Element{Payload: []byte(`{"End": 10, "Stride": 1}`)}.Encode()}
			values := func(next *[]byte) bool {
				if len(pending) == 0 {
					return false
				}
				*next, pending = pending[0], nil
				return true
			}
			if fn.ProcessElement(t.Context(), 0, values, drop) != nil || fn.FinishBundle(t.Context(), drop) != nil {
				t.Error("a bundle failed")
			}
		})
	}
	slots.Wait()
	if isOver.Load() || tasks.Load() != 60 {
		t.Errorf("%d tasks ran; more than 2 at once: %v", tasks.Load(), isOver.Load())
	}
}

func TestTheDriverHearsOfAWorkersProgress(t *testing.T) {
	d := newDriver(t.TempDir(), "on a cluster", new([]string))
	d.Env.ReportEvery = time.Millisecond
	var heard atomic.Int64
	d.Progress = func(bytes int64) { heard.Add(bytes) }
	taskHook = func(task *Task) {
		for _, total := range []int64{100, 200} {
			task.Progress(100)
			for deadline := time.Now().Add(time.Minute); heard.Load() < total && time.Now().Before(deadline); time.Sleep(time.Millisecond) {
				task.Checkpoint()
			}
		}
	}
	if _, err := d.Stage(t.Context(), "slow", func(g *Graph) { g.Apply(&hookStep{}, g.Tasks(0, 1)) }); err != nil || heard.Load() != 200 {
		t.Errorf("heard of %d bytes; %v", heard.Load(), err)
	}
}

func TestTheDriverWarnsOfAStageThatDoesNotMove(t *testing.T) {
	d := newDriver(t.TempDir(), "on a cluster", new([]string))
	d.Env.ReportEvery = time.Millisecond
	d.StallLimit = 10 * time.Millisecond
	warnings := make(chan time.Duration, 1000)
	d.Stalled = func(_ string, silence time.Duration) { warnings <- silence }
	var got []time.Duration
	run := d.Submit
	d.Submit = func(ctx context.Context, name string, p *beam.Pipeline) error {
		got = []time.Duration{<-warnings, <-warnings}
		return run(ctx, name, p)
	}
	if _, err := d.Stage(t.Context(), "stuck", sumOfDealt); err != nil || !slices.Equal(got, []time.Duration{d.StallLimit, 2 * d.StallLimit}) {
		t.Errorf("warned after %v; %v", got, err)
	}
}

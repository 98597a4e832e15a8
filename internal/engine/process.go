package engine

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"os"
	"path"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/memory"
	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/storage"
)

// process holds what all bundles of a stage share in one process, above all its memory budget.
type process struct {
	host *shuffle.Host
	// cores has a unit for each task that may start.
	cores   *semaphore.Weighted
	workers int
	// advance reports input bytes that are done. It is called with 0 for any other sign of progress.
	advance func(bytes int64)

	// shared holds the values of Share if this is the driver's process, and is nil on a worker.
	shared *sync.Map

	// failure is the first error of a task, which Beam would reduce to text.
	failure  error
	failOnce sync.Once
}

func newProcess(env Env, workers int, advance func(bytes int64)) *process {
	return &process{
		host:  &shuffle.Host{Scratch: env.Scratch, Budget: env.Budget().Spool(), Moved: func() { advance(0) }},
		cores: semaphore.NewWeighted(int64(workers)), workers: workers, advance: advance,
	}
}

// A driver that runs the tasks itself passes its process in the context.
type processKey struct{}

// workerProcesses holds a process for each attempt at a stage that this worker has served.
var workerProcesses = struct {
	sync.Mutex
	byAttempt map[string]*process
}{byAttempt: map[string]*process{}}

func processOf(ctx context.Context, env Env) *process {
	if p, isDriver := ctx.Value(processKey{}).(*process); isDriver {
		return p
	}
	workerProcesses.Lock()
	defer workerProcesses.Unlock()
	if workerProcesses.byAttempt[env.Attempt] == nil {
		workerProcesses.byAttempt[env.Attempt] = startWorker(env)
	}
	return workerProcesses.byAttempt[env.Attempt]
}

func startWorker(env Env) *process {
	if env.OwnsProcess {
		memory.Hold(env.Memory)
	}
	// The folder may be one that only the driver's machine has.
	if os.MkdirAll(env.Scratch, 0o777) != nil {
		env.Scratch = ""
	}
	return newProcess(env, min(env.Workers, runtime.GOMAXPROCS(0)), newReporter(env).advance)
}

// progressFolder has a file for each worker process, since Flink gives no metrics until a job has ended.
const progressFolder = "/progress/"

// progress is what a worker stores. Reports counts up, so that each report differs from the previous one.
type progress struct{ Bytes, Reports int64 }

// reporter stores the progress of a worker. It is called by the tasks and has no timer, so a stuck worker stops
// reporting, and no worker writes after its tasks have ended.
type reporter struct {
	env   Env
	file  workfile.Ref
	bytes atomic.Int64

	// mutex guards the rest. Only one goroutine needs to report.
	mutex   sync.Mutex
	last    time.Time
	reports int64
}

func newReporter(env Env) *reporter {
	return &reporter{env: env, file: env.Ref(env.Attempt + progressFolder + rand.Text()), last: time.Now()}
}

func (r *reporter) advance(bytes int64) {
	r.bytes.Add(bytes)
	if r.env.ReportEvery == 0 || !r.mutex.TryLock() {
		return
	}
	defer r.mutex.Unlock()
	if time.Since(r.last) < r.env.ReportEvery {
		return
	}
	r.reports++
	encoded, _ := json.Marshal(progress{r.bytes.Load(), r.reports})
	const timeout = 5 * time.Second
	ctx, cancel := context.WithTimeout(storage.WithSettings(context.Background(), r.env.Storage), timeout)
	defer cancel()
	_ = workfile.WriteAll(ctx, r.file, encoded) // no task should fail for its report
	r.last = time.Now()
}

// watcher reads the reports of an attempt's workers.
type watcher struct {
	env Env
	// seen holds the version that was last read of each report, and bytes what it said.
	seen  map[string]string
	bytes map[string]int64
}

// watch reports the progress of the workers until ctx ends.
func (d *Driver) watch(ctx context.Context, stage string, env Env) {
	w := watcher{env: env, seen: map[string]string{}, bytes: map[string]int64{}}
	moved := time.Now()
	warnings := 0
	for parallel.Sleep(ctx, env.ReportEvery) == nil {
		if bytes, hasMoved := w.look(ctx); hasMoved {
			moved = time.Now()
			warnings = 0
			d.advance(bytes)
		}
		if limit := d.StallLimit * time.Duration(warnings+1); d.Stalled != nil && time.Since(moved) > limit {
			d.Stalled(stage, limit)
			warnings++
		}
	}
}

// look returns the input bytes that were done since the last call. A report that it cannot read is tried again in the next call.
func (w *watcher) look(ctx context.Context) (bytes int64, hasMoved bool) {
	folder := w.env.Attempt + progressFolder
	listed, _ := storage.List(ctx, w.env.Ref(folder).Path())
	reports := make([]*progress, len(listed))
	_ = parallel.Each(ctx, parallel.Requests, len(listed), func(i int) error {
		if w.seen[listed[i].Path] != listed[i].Version {
			encoded, _ := workfile.ReadAll(ctx, w.env.Ref(folder+path.Base(listed[i].Path)), nil)
			_ = json.Unmarshal(encoded, &reports[i])
		}
		return nil
	})
	for i, object := range listed {
		if reports[i] != nil {
			hasMoved = true
			bytes += reports[i].Bytes - w.bytes[object.Path]
			w.bytes[object.Path] = reports[i].Bytes
			w.seen[object.Path] = object.Version
		}
	}
	return bytes, hasMoved
}

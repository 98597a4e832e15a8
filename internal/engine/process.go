package engine

import (
	"context"
	"os"
	"runtime"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/memory"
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
	mutex   sync.Mutex
	failure error
}

func newProcess(env Env, workers int, advance func(bytes int64)) *process {
	return &process{
		host:  &shuffle.Host{Scratch: env.Scratch, Budget: env.Budget().Spool(), Moved: func() { advance(0) }},
		cores: semaphore.NewWeighted(int64(workers)), workers: workers, advance: advance,
	}
}

func (p *process) fail(err error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.failure == nil {
		p.failure = err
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

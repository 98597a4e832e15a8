package pipeline

import (
	"cmp"
	"context"
	"os"
	"sync"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/dustin/go-humanize"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/memory"
	"github.com/neardup/neardup/internal/storage"
)

// stallLimit is how long workers may be silent before the user is told. It is longer than Dataflow takes to start its machines.
const stallLimit = 10 * time.Minute

// newDriver configures the engine for the runner, the memory budget and the caller's callbacks.
func (r *run) newDriver(ctx context.Context) *engine.Driver {
	options := r.runner()
	d := &engine.Driver{
		Env: engine.Env{Work: r.plan.Work, Fingerprint: r.job.WorkFingerprint, Storage: r.config.storage(), Audit: r.config.limits.audit},
		Submit: func(ctx context.Context, stage string, p *beam.Pipeline) error {
			return runner.Run(ctx, options, stage, p)
		},
		Reused:  r.noteReuse,
		Started: r.events.start,
		Finished: func(stage string, result *engine.Result) {
			r.events.finish(stage, result.Counts)
			r.events.effort.Add(result.Effort)
		},
		Progress: r.events.advance,
		Stalled:  r.noteStall, StallLimit: stallLimit,
	}
	if options.IsDirect() {
		d.InProcess = true
		budget := r.localBudget()
		d.Env.Memory = cmp.Or(r.config.limits.memory, budget)
		d.Env.Workers = cmp.Or(r.config.Workers, memory.LocalWorkers(budget))
		// The work folder is the better default, because the system's temporary folder is often in memory.
		d.Env.Scratch = cmp.Or(r.config.ScratchDir, r.plan.Work)
		if storage.IsRemote(d.Env.Scratch) {
			d.Env.Scratch = os.TempDir()
		}
	} else {
		x := &r.plan.Index
		var cluster runner.Cluster
		options, cluster = options.Fit(runner.Job{Bytes: x.BytesFrom(0), Splits: len(x.Splits), Memory: r.config.Memory})
		d.Env.Memory = max(cluster.Memory, memory.Least)
		d.Env.Workers = cmp.Or(r.config.Workers, min(memory.RemoteWorkers(d.Env.Memory), cluster.Slots))
		d.Env.Scratch = r.config.ScratchDir
		d.Env.Shuffle = shuffle.ForSlots(cluster.Slots)
		const reportsInSecond = 50
		d.Env.ReportEvery = max(2*time.Second, time.Duration(cluster.Slots)*time.Second/reportsInSecond)
		d.Env.OwnsProcess = options.HasOwnWorkers()
		d.Env.Storage = storage.SettingsForWorkers(ctx)
	}
	if r.plan.NeededBytes > d.Env.Memory {
		r.log.Notifyf("reading %s takes about %s for its compression window or its largest batch, where --memory is %s; "+
			"the run exceeds the budget for one such file at a time, so make sure that the machine has that much, or write the file again in smaller pieces",
			r.plan.Neediest, humanize.IBytes(uint64(r.plan.NeededBytes)), humanize.IBytes(uint64(d.Env.Memory)))
	}
	if r.config.limits.adjust != nil {
		r.config.limits.adjust(d)
	}
	return d
}

func (r *run) runner() runner.Options {
	return runner.Options{Name: r.config.Runner, Flags: r.config.BeamFlags, Verbose: r.config.Verbose, Notify: r.events.notify}
}

func (r *run) localBudget() int64 { return max(cmp.Or(r.config.Memory, memory.Local()), memory.Least) }

func (r *run) noteReuse(stage string, isIntact bool) {
	if isIntact {
		r.log.Notifyf("stage %s was finished before, and is reused", stage)
	} else {
		r.log.Notifyf("a work file of stage %s is damaged, so the stage runs again", stage)
	}
}

func (r *run) noteStall(stage string, silence time.Duration) {
	r.log.Notifyf("stage %s has not moved for %.0f minutes; see in the runner's console whether its job has slots and its workers have started, "+
		"or stop this run and start it again, which keeps the finished stages", stage, silence.Minutes())
}

// events calls the caller's callbacks, one at a time, and records the time and counts of each stage.
type events struct {
	onProgress func(Progress)
	onNotify   func(string)

	mutex    sync.Mutex
	progress Progress
	started  time.Time
	// stages lists the finished stages in order. seconds and counts are by stage.
	stages  []string
	seconds map[string]float64
	counts  map[string]map[string]int64
	effort  engine.Effort
}

func newEvents(config Config) *events {
	return &events{onProgress: config.Progress, onNotify: config.Notify, started: time.Now(), seconds: map[string]float64{}, counts: map[string]map[string]int64{}}
}

func (e *events) notify(message string) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if e.onNotify != nil {
		e.onNotify(message)
	}
}

// start begins a stage that reads a number of bytes of input.
func (e *events) start(stage string, bytes int64) {
	e.changeProgress(func(p *Progress) { *p = Progress{Stage: stage, Total: bytes} })
	e.started = time.Now()
}

func (e *events) advance(bytes int64) {
	e.changeProgress(func(p *Progress) { p.Done = min(p.Done+bytes, p.Total) })
}

func (e *events) finish(stage string, counts map[string]int64) {
	e.stages = append(e.stages, stage)
	e.seconds[stage] = float64(time.Since(e.started).Round(time.Millisecond).Milliseconds()) / 1000
	if counts != nil {
		e.counts[stage] = counts
	}
}

func (e *events) changeProgress(change func(*Progress)) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	change(&e.progress)
	if e.onProgress != nil {
		e.onProgress(e.progress)
	}
}

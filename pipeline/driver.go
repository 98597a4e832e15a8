package pipeline

import (
	"cmp"
	"context"
	"os"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/dustin/go-humanize"

	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/index/sign"
	"github.com/neardup/neardup/internal/memory"
	"github.com/neardup/neardup/internal/output/write"
	"github.com/neardup/neardup/internal/storage"
)

// stallLimit is longer than Dataflow takes to start its machines.
const stallLimit = 10 * time.Minute

// newDriver fits the engine to the runner, the budget and the caller's functions.
func (r *run) newDriver(ctx context.Context) *engine.Driver {
	options := r.config.runner(r.events)
	d := &engine.Driver{
		Env: engine.Env{Work: r.plan.Work, Fingerprint: r.plan.WorkFingerprint, Storage: r.config.storage(), Audit: r.config.limits.audit},
		Submit: func(ctx context.Context, stage string, p *beam.Pipeline) error {
			return runner.Run(ctx, options, stage, p)
		},
		Reused:   r.noteReuse,
		Started:  func(stage string) { r.events.start(stage, r.bytesReadBy(stage)) },
		Finished: func(stage string, result *engine.Result) { r.events.finish(stage, result.Counts) },
		Progress: r.events.advance,
		Stalled:  r.noteStall, StallLimit: stallLimit,
	}
	if options.IsDirect() {
		r.fitToThisProcess(d)
	} else {
		x := &r.plan.Index
		var cluster runner.Cluster
		options, cluster = options.Fit(runner.Job{Bytes: x.BytesFrom(0), Splits: len(x.Splits), Memory: r.config.Memory})
		r.fitToCluster(&d.Env, cluster)
		d.Env.OwnsProcess = options.HasOwnWorkers()
		d.Env.Storage = storage.SettingsForWorkers(ctx)
	}
	if need := r.plan.Hungriest; need.Bytes > d.Env.Memory {
		r.events.notifyf("reading %s takes about %s for its compression window or its largest batch, where --memory is %s; "+
			"the run goes past the budget for one such file at a time, so see that the machine has that much, or write the file again in smaller pieces",
			need.Path, humanize.IBytes(uint64(need.Bytes)), humanize.IBytes(uint64(d.Env.Memory)))
	}
	if items := r.plan.Evaluation.Items; items != nil && 2*items.Bytes() > d.Env.Memory {
		r.events.notifyf("the items of --decontaminate take %s in each process, where --memory is %s; raise it to twice that, or the run is slower and may go past it",
			humanize.IBytes(uint64(items.Bytes())), humanize.IBytes(uint64(d.Env.Memory)))
	}
	if r.config.limits.adjust != nil {
		r.config.limits.adjust(d)
	}
	return d
}

func (r *run) fitToThisProcess(d *engine.Driver) {
	d.InProcess = true
	budget := max(cmp.Or(r.config.Memory, memory.Local()), memory.Least)
	d.Env.Memory = cmp.Or(r.config.limits.memory, budget)
	d.Env.Workers = cmp.Or(r.config.Workers, memory.LocalWorkers(budget))
	d.Env.Scratch = r.scratchDir()
}

func (r *run) fitToCluster(env *engine.Env, cluster runner.Cluster) {
	env.Memory = max(cluster.Memory, memory.Least)
	env.Workers = cmp.Or(r.config.Workers, min(memory.RemoteWorkers(env.Memory), cluster.Slots))
	env.Scratch = r.config.ScratchDir
	env.Shuffle = shuffle.ForSlots(cluster.Slots)
	const reportsInSecond = 50
	env.ReportEvery = max(2*time.Second, time.Duration(cluster.Slots)*time.Second/reportsInSecond)
}

func (r *run) noteReuse(stage string, sound bool) {
	if sound {
		r.events.notifyf("stage %s was finished before, and is reused", stage)
	} else {
		r.events.notifyf("a work file of stage %s is damaged, so the stage runs again", stage)
	}
}

func (r *run) noteStall(stage string, silence time.Duration) {
	r.events.notifyf("stage %s has not moved for %.0f minutes; see in the runner's console whether its job has slots and its workers have started, "+
		"or stop this run and start it again, which keeps the finished stages", stage, silence.Minutes())
}

// scratchDir prefers the work folder, since the system's temporary folder is often in memory.
func (r *run) scratchDir() string {
	switch {
	case r.config.ScratchDir != "":
		return r.config.ScratchDir
	case storage.IsRemote(r.plan.Work):
		return os.TempDir()
	default:
		return r.plan.Work
	}
}

func (r *run) bytesReadBy(stage string) int64 {
	x := &r.plan.Index
	switch {
	case stage == sign.Stage:
		return x.BytesFrom(x.FirstUnsigned())
	case dedup.ReportsProgress(stage):
		return x.BytesFrom(0)
	case stage == write.Stage:
		return x.BytesFrom(x.FirstInput) * int64(len(r.plan.Folders()))
	default:
		return 0
	}
}

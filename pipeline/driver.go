package pipeline

import (
	"cmp"
	"context"
	"os"
	"runtime"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/budget"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/index/sign"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/output/write"
	"github.com/neardup/neardup/internal/storage"
)

// newDriver fits the engine to the runner, the budget and the caller's functions.
func (r *run) newDriver() *engine.Driver {
	options := r.config.runner(r.events)
	d := &engine.Driver{
		Env: engine.Env{Work: storage.Join(r.plan.Dir, output.WorkFolder), Fingerprint: r.plan.WorkFingerprint, Audit: r.config.limits.audit},
		Submit: func(ctx context.Context, stage string, p *beam.Pipeline) error {
			return runner.Run(ctx, options, stage, p)
		},
		Reused:   r.noteReuse,
		Finished: func(stage string, result *engine.Result) { r.events.finish(stage, result.Counts) },
	}
	if !options.IsDirect() {
		d.Env.Memory = max(cmp.Or(r.config.Memory, budget.Remote), budget.Least)
		d.Env.Workers = cmp.Or(r.config.Workers, 1)
		d.Started = func(stage string) { r.events.start(stage, 0) }
		return d
	}
	memory := max(cmp.Or(r.config.Memory, budget.Local()), budget.Least)
	d.Env.Memory = cmp.Or(r.config.limits.memory, memory)
	// A worker needs room for a few pages, whatever the size of its partitions.
	d.Env.Workers = cmp.Or(r.config.Workers, min(runtime.GOMAXPROCS(0), int(memory/budget.Least)))
	d.Started = func(stage string) { r.events.start(stage, r.bytesReadBy(stage)) }
	d.Session = &engine.Session{Scratch: r.scratchDir(d.Env.Work), Budget: d.Env.Memory / 5, Progress: r.events.advance}
	return d
}

func (r *run) noteReuse(stage string, sound bool) {
	if sound {
		r.events.notifyf("stage %s was finished before, and is reused", stage)
	} else {
		r.events.notifyf("a work file of stage %s is damaged, so the stage runs again", stage)
	}
}

// scratchDir prefers the work folder, since the system's temporary folder is often in memory.
func (r *run) scratchDir(work string) string {
	switch {
	case r.config.ScratchDir != "":
		return r.config.ScratchDir
	case storage.IsRemote(work):
		return os.TempDir()
	default:
		return work
	}
}

func (r *run) bytesReadBy(stage string) int64 {
	x := &r.plan.Index
	switch {
	case stage == sign.Stage:
		return x.BytesFrom(len(x.Segments))
	case stage == dedup.VerifyStage:
		return x.BytesFrom(0)
	case stage == write.Stage && !r.plan.FindOnly:
		return x.BytesFrom(x.FirstInput)
	default:
		return 0
	}
}

// Package pipeline removes near-duplicate rows from files.
//
// A row is removed only if its exact score with a kept row reaches the threshold.
// The same rows and settings give the same result on every runner, at any worker
// count and memory budget. _SUCCESS is written last, and after any interruption
// the same call finishes the job.
package pipeline

import (
	"cmp"
	"context"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/index/sign"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/output/write"
	"github.com/neardup/neardup/internal/plan"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// Init must be the first call in the main function of a program that uses a runner
// other than direct. If the process was started as a worker, it never returns.
func Init() { runner.MaybeWork() }

// run is one call of Run.
type run struct {
	config   Config
	plan     *plan.Plan
	claim    output.Claim
	events   *events
	warnings []output.Warning
	syncer   *storage.Syncer
}

// Run plans the job, runs its stages, and commits the output. A fault of the call
// is a *UsageError.
func Run(ctx context.Context, config Config) (result Result, err error) {
	defer func() { err = stoppedOr(ctx, err) }()
	ctx = storage.WithSettings(ctx, config.storage())
	r := &run{config: config, events: newEvents(config)}
	if r.plan, err = config.plan(ctx, r.events); err != nil {
		return Result{}, classify(err)
	}
	r.claim = r.plan.ClaimWith(r.settings())
	r.events.finish("plan", nil)
	if err := r.warnOfCall(); err != nil {
		return Result{}, err
	}

	// Looking before locking lets a finished output be read-only, and a refusal leave nothing.
	state, err := r.admit(ctx)
	if err != nil {
		return Result{}, err
	}
	if r.isFinished(state) {
		return r.earlierResult(ctx)
	}
	hold, err := storage.Lock(ctx, r.plan.Dir)
	if err != nil {
		return Result{}, err
	}
	if !hold.IsExclusive {
		r.warnNotKeptApart()
	}
	result, err = r.runLocked(hold.Context)
	err = stoppedOr(hold.Context, err)
	if releaseErr := hold.Release(); releaseErr != nil && err == nil {
		r.events.notifyf("the output is finished, but its lock could not be removed: %v", releaseErr)
	}
	return result, err
}

func (r *run) runLocked(ctx context.Context) (Result, error) {
	state, err := r.admit(ctx)
	if err != nil {
		return Result{}, err
	}
	if r.isFinished(state) {
		return r.earlierResult(ctx)
	}
	if !state.CanResume(r.claim) || !output.LacksOnlySuccess(ctx, r.plan.Dir) {
		if err := r.noteWorkElsewhere(ctx); err != nil {
			return Result{}, err
		}
		if err := state.Take(ctx, r.claim); err != nil {
			return Result{}, err
		}
		if err := r.runStages(ctx); err != nil {
			return Result{}, err
		}
	}
	if err := storage.RemoveAll(ctx, r.plan.Work); err != nil {
		return Result{}, err
	}
	if err := r.failOnSummary(ctx); err != nil {
		return Result{}, err
	}
	if err := output.Finish(ctx, r.plan.Dir); err != nil {
		return Result{}, err
	}
	return readResult(ctx, r.plan.Dir)
}

// runStages makes every file of the output but _SUCCESS.
func (r *run) runStages(ctx context.Context) (err error) {
	ctx, r.syncer = storage.WithSyncer(ctx)
	p := r.plan
	to := write.Destination{
		Dir: p.Dir, Fingerprint: p.Claim.Fingerprint, Metric: p.Metric, Compared: p.Compared, Folders: p.Folders(),
		Evaluation: p.Evaluation.References(), SyncLater: r.syncsLater(),
	}
	var o outcome
	if p.IsEmpty() {
		if o.written, err = write.Nothing(ctx, to); err != nil {
			return err
		}
		return r.conclude(ctx, o)
	}
	driver := r.newDriver(ctx)

	var items contamination.Shared
	if p.Evaluation.Items != nil {
		var forget func()
		if items, forget, err = contamination.Share(ctx, driver, p.Evaluation.Items); err != nil {
			return err
		}
		defer forget()
	}
	if o.signed, err = sign.Run(ctx, driver, &p.Index, p.Metric, p.Keep, items); err != nil {
		return err
	}
	if err := output.NoteWork(ctx, p.Dir, p.Work); err != nil {
		return err
	}

	settings := dedup.Settings{Metric: p.Metric, Transitive: p.Transitive, OnlyAgainst: p.NoDedup, Limits: cmp.Or(r.config.limits.dedup, dedup.DefaultLimits)}
	if !p.NoDedup || p.Index.FirstInput > 0 {
		if o.decided, err = dedup.Run(ctx, driver, o.signed.Index, settings); err != nil {
			return err
		}
	}

	found := write.Findings{Decisions: o.decided.Decisions, Members: o.decided.Members, Leaks: o.signed.Leaks, Matches: o.signed.Matches, Items: items}
	if o.written, err = write.Run(ctx, driver, o.signed.Index, found, to); err != nil {
		return err
	}
	return r.conclude(ctx, o)
}

// syncsLater reports whether this process can sync the output's files, so that no task waits for the disk.
func (r *run) syncsLater() bool {
	return runner.Options{Name: r.config.Runner}.IsDirect() && !storage.IsRemote(r.plan.Dir)
}

func (r *run) noteWorkElsewhere(ctx context.Context) error {
	earlier, err := output.NotedWork(ctx, r.plan.Dir)
	if earlier != "" && earlier != r.plan.Work {
		r.events.notifyf("an earlier attempt left its work in %s, which this run will not use; delete that folder, or stop and give the same --work-dir", earlier)
	}
	return err
}

// stoppedOr blames a failure on the end of ctx, if that has come: an interruption, or a lost lock.
func stoppedOr(ctx context.Context, err error) error {
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

func (r *run) isFinished(state *output.State) bool {
	return state.Finished && state.Holds(r.claim)
}

// admit looks at the output's folder, and refuses one that the run may not have.
func (r *run) admit(ctx context.Context) (*output.State, error) {
	state, err := output.Inspect(ctx, r.plan.Dir)
	if err != nil {
		return nil, classify(err)
	}
	if err := state.Admit(ctx, r.claim, r.config.Overwrite); err != nil || !r.isFinished(state) {
		return state, classify(err)
	}
	err = cmp.Or(checkWhole(ctx, r.plan.Dir), state.CheckCopies())
	if r.config.Overwrite && usage.Is(err) {
		state.Disown()
		return state, nil
	}
	return state, classify(err)
}

func checkWhole(ctx context.Context, dir string) error {
	finished, err := output.Open(ctx, dir)
	if err != nil {
		return err
	}
	return finished.Check(ctx)
}

func (r *run) earlierResult(ctx context.Context) (Result, error) {
	if err := r.failOnSummary(ctx); err != nil {
		return Result{}, err
	}
	result, err := readResult(ctx, r.plan.Dir)
	result.AlreadyDone = err == nil
	return result, err
}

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

	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/memory"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/pass"
	"github.com/neardup/neardup/internal/plan"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/internal/warning"
)

// Init must be the first call in the main function of a program that uses a runner
// other than direct. If the process was started as a worker, it never returns.
func Init() { runner.MaybeWork() }

// run is one call of Run.
type run struct {
	config Config
	plan   *plan.Plan
	passes []pass.Pass
	job    plan.Identity
	events *events
	log    *warning.Log
}

// Run plans the job, runs its stages, and commits the output. A mistake in the Config
// is a *UsageError.
func Run(ctx context.Context, config Config) (result Result, err error) {
	defer func() {
		if err = stoppedOr(ctx, err); usage.Is(err) {
			err = &UsageError{err}
		}
	}()
	events := newEvents(config)
	r := &run{config: config, events: events, log: &warning.Log{Notify: events.notify}}
	for _, w := range config.Warnings {
		r.log.Warnings = append(r.log.Warnings, warning.Warning(w))
	}
	ctx = storage.WithSettings(ctx, config.storage())
	if r.runner().IsDirect() {
		ctx = memory.WithBudget(ctx, r.localBudget())
	}
	if err := r.makePlan(ctx); err != nil {
		return Result{}, err
	}
	r.events.finish("plan", nil)
	if err := r.announceWarnings(); err != nil {
		return Result{}, err
	}

	// Checking before locking lets a finished output be read-only, and means that a rejected run leaves no file behind.
	state, err := r.admit(ctx)
	if err != nil {
		return Result{}, err
	}
	if r.isFinished(state) {
		return r.readResult(ctx, true)
	}
	hold, err := storage.Lock(ctx, r.plan.Dir)
	if err != nil {
		return Result{}, err
	}
	if !hold.IsExclusive {
		r.log.Warnf(warning.RunsNotKeptApart, "the store or file system of %s has no conditional writes or locks, so runs on this output are not kept apart", r.plan.Dir)
	}
	result, err = r.runLocked(hold.Context)
	err = stoppedOr(hold.Context, err)
	if releaseErr := hold.Release(); releaseErr != nil && err == nil {
		r.log.Notifyf("the output is finished, but its lock could not be removed: %v", releaseErr)
	}
	return result, err
}

func (r *run) runLocked(ctx context.Context) (Result, error) {
	state, err := r.admit(ctx)
	if err != nil {
		return Result{}, err
	}
	if r.isFinished(state) {
		return r.readResult(ctx, true)
	}
	if !state.CanResume(r.job.Claim) || !output.LacksOnlySuccess(ctx, r.plan.Dir) {
		if earlier, err := output.NotedWork(ctx, r.plan.Dir); err != nil {
			return Result{}, err
		} else if earlier != "" && earlier != r.plan.Work {
			r.log.Notifyf("an earlier attempt left its work in %s, which this run will not use; delete that folder, or stop and give the same --work-dir", earlier)
		}
		if err := state.Take(ctx, r.job.Claim); err != nil {
			return Result{}, err
		}
		if err := r.runStages(ctx); err != nil {
			return Result{}, err
		}
	}
	if err := storage.RemoveAll(ctx, r.plan.Work); err != nil {
		return Result{}, err
	}
	result, err := r.readResult(ctx, false)
	if err != nil {
		return Result{}, err
	}
	if err := output.Finish(ctx, r.plan.Dir); err != nil {
		return Result{}, err
	}
	return result, nil
}

// stoppedOr replaces an error with the reason why ctx ended, if it has: an interruption or a lost lock.
func stoppedOr(ctx context.Context, err error) error {
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

func (r *run) isFinished(state *output.State) bool {
	return state.Finished && state.Holds(r.job.Claim)
}

// admit inspects the output folder, and returns an error if the run may not use it.
func (r *run) admit(ctx context.Context) (*output.State, error) {
	state, err := output.Inspect(ctx, r.plan.Dir)
	if err != nil {
		return nil, err
	}
	if err := state.Admit(ctx, r.job.Claim, r.config.Overwrite); err != nil || !r.isFinished(state) {
		return state, err
	}
	finished, err := output.Open(ctx, r.plan.Dir)
	if err == nil {
		_, err = output.ReadSummary(ctx, r.plan.Dir)
		err = cmp.Or(finished.Check(ctx), state.CheckCopies(), err)
	}
	var isStale bool
	if err == nil {
		_, isStale = r.log.Refresh(finished.Summary.Warnings)
	}
	if r.config.Overwrite && (usage.Is(err) || isStale) {
		state.Disown()
		return state, nil
	}
	return state, err
}

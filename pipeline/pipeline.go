// Package pipeline removes near-duplicate rows from files.
//
// A row is removed only if its exact score with a kept row reaches the threshold.
// The same rows and settings give the same result on every runner, at any worker
// count and memory budget. _SUCCESS is written last, and after any interruption
// the same call finishes the job.
package pipeline

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

// Result counts the rows of the inputs. summary.json in the output has more.
type Result struct {
	Documents, Kept, Removed int64
	// Clusters counts the groups of two or more rows that duplicates link.
	Clusters int64
	// BadRows counts the unreadable rows that KeepBadRows let through.
	BadRows int64
	// AlreadyDone is set if the output was finished before the call.
	AlreadyDone bool
}

// Init must be the first call in the main function of a program that uses a runner
// other than direct. If the process was started as a worker, it never returns.
func Init() { runner.MaybeWork() }

// run is the state of one call of Run.
type run struct {
	Config
	// dir is the output's absolute path.
	dir   string
	job   *job.Job
	claim output.Claim
	// earlier holds the fingerprints of the outputs that Against names.
	earlier []string

	driver *engine.Driver
	stages []stageRecord

	events   sync.Mutex
	progress Progress
}

// Run plans the job, runs its stages, and commits the output. A fault of the call
// is a *UsageError.
func Run(ctx context.Context, config Config) (result Result, err error) {
	defer func() { err = stoppedOr(ctx, err) }()
	r := &run{Config: config}
	started := time.Now()
	if err := r.plan(ctx); err != nil {
		return Result{}, classify(err)
	}
	r.stages = []stageRecord{{name: "plan", took: time.Since(started)}}

	// Looking before locking lets a finished output be read-only, and a refusal leave nothing.
	state, err := r.admit(ctx)
	if err != nil {
		return Result{}, err
	}
	if state.Finished && state.Holds(r.claim) {
		return r.readResult(ctx, true)
	}
	held, release, err := storage.Lock(ctx, r.dir)
	if err != nil {
		return Result{}, err
	}
	result, err = r.runLocked(held)
	err = stoppedOr(held, err)
	if releaseErr := release(); releaseErr != nil && err == nil {
		r.notifyf("the output is finished, but its lock could not be removed: %v", releaseErr)
	}
	return result, err
}

// stoppedOr blames a failure on the end of ctx, if that has come: an interruption, or a lost lock.
func stoppedOr(ctx context.Context, err error) error {
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

func (r *run) admit(ctx context.Context) (*output.State, error) {
	state, err := output.Inspect(ctx, r.dir)
	if err == nil {
		err = state.Admit(r.claim, r.Overwrite)
	}
	if err == nil && state.Finished && state.Holds(r.claim) {
		if err = checkWhole(ctx, r.dir); r.Overwrite && isA[*output.UnusableError](err) {
			state.Disown()
			err = nil
		}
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

func (r *run) runLocked(ctx context.Context) (Result, error) {
	state, err := r.admit(ctx)
	if err != nil {
		return Result{}, err
	}
	if state.Finished && state.Holds(r.claim) {
		return r.readResult(ctx, true)
	}
	if !state.CanResume(r.claim) || !output.LacksOnlySuccess(ctx, r.dir) {
		if err := state.Take(ctx, r.claim); err != nil {
			return Result{}, err
		}
		if err := r.runStages(ctx); err != nil {
			return Result{}, err
		}
	}
	if err := output.Finish(ctx, r.dir); err != nil {
		return Result{}, err
	}
	return r.readResult(ctx, false)
}

func (r *run) runner() runner.Options {
	return runner.Options{Name: r.Runner, Flags: r.BeamFlags, Verbose: r.Verbose, Notify: func(m string) { r.notifyf("%s", m) }}
}

func (r *run) notifyf(format string, args ...any) {
	r.events.Lock()
	defer r.events.Unlock()
	if r.Notify != nil {
		r.Notify(fmt.Sprintf(format, args...))
	}
}

func (r *run) report(change func(*Progress)) {
	r.events.Lock()
	defer r.events.Unlock()
	if change(&r.progress); r.Progress != nil {
		r.Progress(r.progress)
	}
}

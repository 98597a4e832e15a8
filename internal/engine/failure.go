package engine

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/storage"
)

// failureFolder has a file with the error of each task that failed on a cluster. A runner would truncate the message, or
// bury it in stack traces.
const failureFolder = "/failures/"

// failure is the error of a task.
type failure struct {
	Message string
	// Damaged is the work file that could not be read, if that was the cause.
	Damaged string
}

func (f *failure) Error() string { return f.Message }

func (f *failure) Unwrap() error {
	if f.Damaged == "" {
		return nil
	}
	return &workfile.DamageError{Path: f.Damaged}
}

// reportFailure stores a task's error, and returns the error to give to Beam, whose text names the stored file.
func reportFailure(ctx context.Context, env Env, p *process, err error) error {
	if p.host.IsOnly {
		p.failOnce.Do(func() { p.failure = err })
		return err
	}
	if env.Work == "" || errors.Is(err, context.Canceled) {
		return err
	}
	stored := failure{Message: err.Error()}
	if damage, is := errors.AsType[*workfile.DamageError](err); is {
		stored.Damaged = damage.Path
	}
	name := rand.Text()[:12]
	encoded, _ := json.Marshal(stored)
	// A task that was fenced off must not write to the folder, which now belongs to another run.
	if errors.Is(err, storage.ErrFenced) || workfile.WriteAll(ctx, env.Ref(env.Attempt+failureFolder+name), encoded) != nil {
		return err
	}
	return fmt.Errorf("task failure %s: %w", name, err)
}

// explainFailure returns the most useful error for a job that has failed. A task that failed may have succeeded on a
// retry, so its error replaces the runner's only if the runner's error names it.
func explainFailure(ctx context.Context, env Env, fromRunner error) error {
	folder := env.Attempt + failureFolder
	listed, _ := storage.List(ctx, env.Ref(folder).Path())
	if len(listed) == 0 {
		return fromRunner
	}
	named := slices.IndexFunc(listed, func(o storage.Object) bool { return strings.Contains(fromRunner.Error(), path.Base(o.Path)) })
	encoded, err := workfile.ReadAll(ctx, env.Ref(folder+path.Base(listed[max(named, 0)].Path)), nil)
	ofTask := new(failure)
	if err != nil || json.Unmarshal(encoded, ofTask) != nil {
		return fromRunner
	}
	if named >= 0 {
		return ofTask
	}
	return fmt.Errorf("%w; before that, a task had failed: %w", fromRunner, ofTask)
}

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

// failureFolder has a file for each task that failed on a cluster, whose
// message a runner would cut short or bury in its own stack traces.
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

// reportFailure returns the error to give to Beam. Its text leads the driver to the stored one.
func reportFailure(ctx context.Context, env Env, p *process, err error) error {
	if p.host.IsOnly {
		p.fail(err)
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
	// A task that was fenced off must leave nothing in what is now another run's folder.
	if errors.Is(err, storage.ErrFenced) || workfile.WriteAll(ctx, env.Ref(env.Attempt+failureFolder+name), encoded) != nil {
		return err
	}
	return fmt.Errorf("task failure %s: %w", name, err)
}

// explain returns the best account of a job that the runner says has failed. A task's
// failure may have been mended by a retry, so it stands alone only if the runner names it.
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

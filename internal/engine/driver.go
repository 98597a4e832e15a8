package engine

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/storage"
)

// Driver runs stages in turn, each as one Beam pipeline, and reuses those that an
// earlier process finished.
type Driver struct {
	Env Env
	// Submit runs a pipeline to its end.
	Submit func(ctx context.Context, stage string, p *beam.Pipeline) error
	// Session is set when Submit runs DoFns in this process.
	Session *Session
	// Reused, unless nil, is told of each earlier result: whether it is sound and reused, or damaged.
	Reused func(stage string, sound bool)
	// Started and Finished, unless nil, are told of each stage, be it run or reused.
	Started  func(stage string)
	Finished func(stage string, result *Result)

	// last is the attempt of the stage before.
	last string
}

// Stage returns the result of the stage that build describes. It is not run again
// if it was finished on the same earlier stages, and its files are sound.
func (d *Driver) Stage(ctx context.Context, name string, build func(*Graph)) (*Result, error) {
	return d.observe(name, func() (*Result, error) {
		result, err := d.reusable(ctx, name)
		if result != nil || err != nil {
			return result, err
		}
		return d.execute(ctx, name, build)
	})
}

// Redo runs a stage whether or not it was finished before.
func (d *Driver) Redo(ctx context.Context, name string, build func(*Graph)) (*Result, error) {
	return d.observe(name, func() (*Result, error) { return d.execute(ctx, name, build) })
}

func (d *Driver) observe(name string, stage func() (*Result, error)) (*Result, error) {
	if d.Started != nil {
		d.Started(name)
	}
	result, err := stage()
	if err != nil {
		return nil, err
	}
	d.last = result.Attempt
	if d.Finished != nil {
		d.Finished(name, result)
	}
	return result, nil
}

func resultFile(stage string) string { return stage + "/" + workfile.ResultName }

func (d *Driver) read(ctx context.Context, name string) (*Result, error) {
	encoded, err := workfile.ReadAll(ctx, d.Env.Ref(resultFile(name)), nil)
	if err != nil {
		return nil, err
	}
	result := new(Result)
	return result, json.Unmarshal(encoded, result)
}

// reusable returns nil if the stage has to run.
func (d *Driver) reusable(ctx context.Context, name string) (*Result, error) {
	result, err := d.read(ctx, name)
	if errors.Is(err, workfile.ErrDamaged) || err == nil && result.After != d.last {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	check, err := d.execute(ctx, "check", func(g *Graph) {
		for _, dataset := range slices.Sorted(maps.Keys(result.Datasets)) {
			files := result.Datasets[dataset]
			g.Apply(&checkStep{Of: files}, g.Tasks(files.First, files.End))
		}
	})
	if err != nil {
		return nil, err
	}
	sound := check.Counts[damagedFiles] == 0
	if d.Reused != nil {
		d.Reused(name, sound)
	}
	if !sound {
		return nil, nil
	}
	return result, nil
}

func (d *Driver) execute(ctx context.Context, name string, build func(*Graph)) (*Result, error) {
	if err := storage.RemoveAll(ctx, storage.Join(d.Env.Work, name)); err != nil {
		return nil, err
	}
	p, scope := beam.NewPipelineWithRoot()
	g := NewGraph(scope, d.Env)
	// Each attempt has its own folder, out of reach of a remote job that outlived its driver.
	attempt := rand.Text()[:12]
	g.folder = name + "/" + attempt
	build(g)
	collect := &collectStep{File: resultFile(name), Result: Result{Attempt: attempt, After: d.last, Datasets: g.datasets}}
	g.Apply(collect, append(g.results, g.Tasks(0, 1))...)

	if err := d.submit(ctx, name, p); err != nil {
		return nil, err
	}
	result, err := d.read(ctx, name)
	if errors.Is(err, workfile.ErrDamaged) || err == nil && result.Attempt != attempt {
		return nil, fmt.Errorf("stage %s ended without a result: its job was cancelled, or its workers do not see %s; "+
			"run the same command again", name, d.Env.Work)
	}
	return result, err
}

func (d *Driver) submit(ctx context.Context, name string, p *beam.Pipeline) error {
	if d.Session != nil {
		return d.Session.run(ctx, func(ctx context.Context) error { return d.Submit(ctx, name, p) })
	}
	failure := d.Env.Ref(failureFile)
	if err := storage.Remove(ctx, failure.Path()); err != nil {
		return err
	}
	err := d.Submit(ctx, name, p)
	if err != nil && ctx.Err() == nil {
		if message, readErr := workfile.ReadAll(ctx, failure, nil); readErr == nil {
			return errors.New(string(message))
		}
	}
	return err
}

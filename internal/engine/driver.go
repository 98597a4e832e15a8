package engine

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/storage"
)

// Driver runs stages one after another, each as one Beam pipeline, and reuses those that an earlier process finished.
// All its callbacks except Submit may be nil.
type Driver struct {
	Env Env
	// Submit runs a pipeline to its end.
	Submit func(ctx context.Context, stage string, p *beam.Pipeline) error
	// InProcess says that Submit runs DoFns in this process, with its context. Env.Shuffle is then not needed.
	InProcess bool

	// Reused is called for each stage that an earlier process finished. The stage is reused if it is intact, and otherwise runs again.
	Reused func(stage string, isIntact bool)
	// Started and Finished are called for each stage, whether it runs or is reused. bytes is the number given to Expect.
	Started  func(stage string, bytes int64)
	Finished func(stage string, result *Result)
	// Progress is called, from any goroutine, when more input bytes are done.
	Progress func(bytes int64)
	// Stalled is called each time that workers have been silent for another StallLimit.
	Stalled    func(stage string, silence time.Duration)
	StallLimit time.Duration
	// Inspect receives the input of each GroupByKey. It is for tests.
	Inspect func(beam.Scope, beam.PCollection)

	// last is the Attempt of the previous stage.
	last     string
	shared   sync.Map
	expected map[string]int64
}

// Expect says how many bytes of progress each of the stages will report in total.
func (d *Driver) Expect(bytes int64, stages ...string) {
	if d.expected == nil {
		d.expected = map[string]int64{}
	}
	for _, stage := range stages {
		d.expected[stage] = bytes
	}
}

// Stage runs the stage that build describes, and returns its result. It reuses an earlier result if that was based on
// the same previous stages and its files are intact.
func (d *Driver) Stage(ctx context.Context, name string, build func(*Graph)) (*Result, error) {
	return d.runStage(ctx, name, build, true)
}

// Redo runs a stage whether or not it was finished before.
func (d *Driver) Redo(ctx context.Context, name string, build func(*Graph)) (*Result, error) {
	return d.runStage(ctx, name, build, false)
}

func (d *Driver) runStage(ctx context.Context, name string, build func(*Graph), mayReuse bool) (result *Result, err error) {
	if d.Started != nil {
		d.Started(name, d.expected[name])
	}
	if mayReuse {
		result, err = d.reusable(ctx, name)
	}
	if result == nil && err == nil {
		result, err = d.execute(ctx, name, build)
	}
	if err != nil {
		return nil, err
	}
	d.last = result.Attempt
	if d.Finished != nil {
		d.Finished(name, result)
	}
	return result, nil
}

func (d *Driver) advance(bytes int64) {
	if d.Progress != nil && bytes > 0 {
		d.Progress(bytes)
	}
}

func (d *Driver) execute(ctx context.Context, name string, build func(*Graph)) (*Result, error) {
	if err := storage.RemoveAll(ctx, storage.Join(d.Env.Work, name)); err != nil {
		return nil, err
	}
	env := d.Env
	env.Attempt = name + "/" + rand.Text()[:12]
	env.Shuffle.Folder = env.Ref(env.Attempt + "/shuffle").Path()
	if d.InProcess {
		env.Shuffle = shuffle.InProcess
	}
	if err := workfile.WriteAll(ctx, d.latestFile(name), []byte(env.Attempt)); err != nil {
		return nil, err
	}
	p, scope := beam.NewPipelineWithRoot()
	g := NewGraph(scope, env)
	g.inspect = d.Inspect
	build(g)
	if g.sharedStream != "" {
		return nil, fmt.Errorf("internal error, please report it: two steps of stage %s take the stream %q from one step; store it in a dataset, or emit it twice", name, g.sharedStream)
	}
	g.Apply(&collectStep{Result: Result{Attempt: env.Attempt, After: d.last, Datasets: g.datasets}}, append(g.results, g.Tasks(0, 1))...)

	submit := d.submitToCluster
	if d.InProcess {
		submit = d.submitInProcess
	}
	if err := submit(ctx, name, env, p); err != nil {
		if d.discardDamagedStage(ctx, err) {
			return nil, fmt.Errorf("%w; run the same command again, which writes that file again", err)
		}
		return nil, err
	}
	result, err := d.readResult(ctx, env.Attempt)
	if errors.Is(err, workfile.ErrDamaged) {
		return nil, fmt.Errorf("stage %s ended without a result: its job was cancelled, or its workers do not see %s; "+
			"run the same command again", name, d.Env.Work)
	}
	return result, err
}

func (d *Driver) submitInProcess(ctx context.Context, name string, env Env, p *beam.Pipeline) error {
	here := newProcess(env, env.Workers, d.advance)
	here.host.IsOnly, here.shared = true, &d.shared
	defer here.host.Close()
	err := d.Submit(context.WithValue(ctx, processKey{}, here), name, p)
	if err != nil && here.failure != nil && ctx.Err() == nil {
		return here.failure
	}
	return err
}

func (d *Driver) submitToCluster(ctx context.Context, name string, env Env, p *beam.Pipeline) error {
	watching, stopWatching := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	if env.ReportEvery > 0 {
		watcher.Go(func() { d.watch(watching, name, env) })
	}
	err := d.Submit(ctx, name, p)
	stopWatching()
	watcher.Wait()
	if ctx.Err() != nil {
		return err
	}
	if err != nil {
		err = explainFailure(ctx, env, err)
	}
	// A runner may repeat any task until its job has ended, so the shuffle files cannot be deleted sooner.
	removeErr := storage.RemoveAll(ctx, env.Shuffle.Folder)
	return cmp.Or(err, removeErr)
}

// latestFile holds the name of a stage's latest attempt. Only drivers write it, so a job that outlives its driver cannot
// affect any attempt but its own.
func (d *Driver) latestFile(stage string) workfile.Ref { return d.Env.Ref(stage + "/latest") }

func (d *Driver) readResult(ctx context.Context, attempt string) (*Result, error) {
	encoded, err := workfile.ReadAll(ctx, d.Env.Ref(resultFile(attempt)), nil)
	if err != nil {
		return nil, err
	}
	result := new(Result)
	return result, json.Unmarshal(encoded, result)
}

// reusable returns the stage's earlier result, or nil if the stage has to run.
func (d *Driver) reusable(ctx context.Context, stage string) (result *Result, err error) {
	attempt, err := workfile.ReadAll(ctx, d.latestFile(stage), nil)
	if err == nil {
		result, err = d.readResult(ctx, string(attempt))
	}
	if errors.Is(err, workfile.ErrDamaged) || err == nil && result.After != d.last {
		return nil, nil
	} else if err != nil {
		return nil, err
	}

	var files []workfile.Ref
	for _, dataset := range result.Datasets {
		files = append(files, dataset.files(d.Env)...)
	}
	if d.InProcess {
		err = parallel.Each(ctx, parallel.Requests, len(files), func(i int) error {
			return workfile.Each(ctx, files[i], 1, func([][]byte) error { return nil })
		})
	} else {
		err = findAll(ctx, d.Env.Ref(result.Attempt).Path(), files)
	}
	isDamaged := errors.Is(err, workfile.ErrDamaged)
	if err != nil && !isDamaged {
		return nil, err
	}
	if d.Reused != nil {
		d.Reused(stage, !isDamaged)
	}
	if isDamaged {
		return nil, nil
	}
	return result, nil
}

// findAll checks only that the files exist, because on a cluster they may be terabytes. Their checksums are verified when they are read.
func findAll(ctx context.Context, folder string, files []workfile.Ref) error {
	found := map[string]bool{}
	if err := storage.Walk(ctx, folder, func(object storage.Object) { found[object.Path] = true }); err != nil {
		return err
	}
	for _, file := range files {
		if !found[file.Path()] {
			return &workfile.DamageError{Path: file.Path()}
		}
	}
	return nil
}

// discardDamagedStage prevents the reuse of a stage if err says that one of its work files is damaged. It reports whether it did so.
func (d *Driver) discardDamagedStage(ctx context.Context, err error) bool {
	damage, isDamage := errors.AsType[*workfile.DamageError](err)
	if !isDamage {
		return false
	}
	name, isWork := strings.CutPrefix(damage.Path, d.Env.Work+"/")
	stage, _, _ := strings.Cut(name, "/")
	return isWork && storage.Remove(ctx, d.latestFile(stage).Path()) == nil
}

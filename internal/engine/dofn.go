package engine

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"golang.org/x/sync/errgroup"

	"github.com/neardup/neardup/internal/engine/shuffle"
)

func init() {
	register.DoFn4x1[context.Context, int64, func(*[]byte) bool, emitter, error](&stepFn{})
	register.Iter1[[]byte]()
	register.DoFn4x1[context.Context, int64, func(*[]byte) bool, emitter, error](&relayFn{})
}

// stepFn runs a step on the partitions of each key, several at once.
type stepFn struct {
	Env Env
	// Step is the JSON of a Boxed[Step], and Number its place in the graph.
	Step   []byte
	Number int

	bundle bundle
}

func (f *stepFn) ProcessElement(ctx context.Context, _ int64, values func(*[]byte) bool, emit emitter) error {
	var elements []shuffle.Element
	var encoded []byte
	for values(&encoded) {
		elements = append(elements, shuffle.Decode(encoded))
	}
	err := f.bundle.do(ctx, f.Env, func(ctx context.Context) error {
		in, err := receive(ctx, f.bundle.process.host, f.Env.Shuffle, elements)
		if err != nil {
			return err
		}
		defer in.blocks.Close()
		return f.runTasks(ctx, in)
	})
	if err != nil {
		return err
	}
	return f.bundle.endKey(ctx, emit)
}

func (f *stepFn) FinishBundle(ctx context.Context, emit emitter) error {
	return f.bundle.finish(ctx, emit)
}

// Teardown frees the resources of an unfinished bundle.
func (f *stepFn) Teardown() { f.bundle.close() }

func (f *stepFn) runTasks(ctx context.Context, in *input) error {
	partitions := in.partitions()
	waiting := make(chan int, len(partitions))
	for _, partition := range partitions {
		waiting <- partition
	}
	close(waiting)

	// Other bundles may hold the cores. Once every task has started, this bundle stops waiting for more.
	group, ctx := errgroup.WithContext(ctx)
	wanted, stopWaiting := context.WithCancel(ctx)
	defer stopWaiting()
	cores := f.bundle.process.cores
	for range min(len(partitions), f.bundle.process.workers) {
		if cores.Acquire(wanted, 1) != nil {
			break
		}
		group.Go(func() error {
			defer cores.Release(1)
			defer stopWaiting()
			return catch(func() error { return f.work(ctx, in, waiting) })
		})
	}
	if err := group.Wait(); err != nil || len(waiting) == 0 {
		return err
	}
	return context.Cause(ctx)
}

// work runs tasks until none is waiting.
func (f *stepFn) work(ctx context.Context, in *input, waiting <-chan int) error {
	var step Boxed[Step]
	if err := step.UnmarshalJSON(f.Step); err != nil {
		return err
	}
	if f.Env.Audit {
		step.Value = auditedStep{Step: step.Value, encoded: f.Step}
	}
	task := &Task{
		Context: ctx, Env: f.Env, IdleCores: f.bundle.process.cores,
		process: f.bundle.process, stepNumber: f.Number, out: newOutbox(f.Env, f.bundle.sender),
	}
	task.source = in
	for partition := range waiting {
		if err := task.run(step.Value, partition); err != nil {
			return err
		}
		in.blocks.Release(partition)
	}
	task.out.flushAll()
	return nil
}

// throughRelay adds the relay, if the shuffle has one, after which every element has the key of its step. Elements that
// already have it also go through the relay, which costs less than another branch in the graph.
func (g *Graph) throughRelay(s beam.Scope, elements beam.PCollection) beam.PCollection {
	if !g.Shuffle.HasRelay {
		return elements
	}
	s = s.Scope("engine.Relay")
	env := g.Env
	env.Shuffle.HasRelay = false
	return beam.ParDo(s, &relayFn{Env: env}, g.groupByKey(s, elements))
}

// relayFn collects the pieces that many bundles made for a range of keys, and splits them by key.
type relayFn struct {
	Env    Env
	bundle bundle
}

func (f *relayFn) ProcessElement(ctx context.Context, key int64, values func(*[]byte) bool, emit emitter) error {
	var elements []shuffle.Element
	var encoded []byte
	for values(&encoded) {
		if e := shuffle.Decode(encoded); e.IsForRelay {
			elements = append(elements, e)
		} else {
			emit(key, encoded)
		}
	}
	if len(elements) == 0 {
		return nil
	}
	if err := f.bundle.do(ctx, f.Env, func(ctx context.Context) error { return f.bundle.sender.Forward(ctx, elements) }); err != nil {
		return err
	}
	return f.bundle.endKey(ctx, emit)
}

func (f *relayFn) FinishBundle(ctx context.Context, emit emitter) error {
	return f.bundle.finish(ctx, emit)
}

func (f *relayFn) Teardown() { f.bundle.close() }

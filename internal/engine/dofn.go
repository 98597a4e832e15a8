package engine

import (
	"context"
	"errors"
	"sync"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/engine/workfile"
)

func init() {
	register.DoFn4x1[context.Context, int64, func(*[]byte) bool, emitter, error](&stepFn{})
	register.Iter1[[]byte]()
}

// failureFile holds the message of a task that failed on a cluster, which a
// runner would bury in its own stack traces.
const failureFile = "failure"

// stepFn runs a step on several partitions at once, since the direct runner has
// one thread. Emitters are not safe across goroutines, so blocks come back to the
// calling goroutine to be emitted.
type stepFn struct {
	Env Env
	// Step is the JSON of a Boxed[Step], and Number its place in the graph.
	Step   []byte
	Number int

	pool *workerPool
}

// workerPool is the goroutines of one bundle.
type workerPool struct {
	ctx        context.Context
	cancel     context.CancelCauseFunc
	partitions chan partition
	emitted    chan element
	cores      *semaphore.Weighted
	running    sync.WaitGroup
}

// partition is the input of one task.
type partition struct {
	number int
	blocks []block
}

type element struct {
	partition int64
	block     []byte
}

func (f *stepFn) start(ctx context.Context) {
	pool := &workerPool{
		partitions: make(chan partition),
		emitted:    make(chan element, 16*f.Env.Workers),
		cores:      semaphore.NewWeighted(int64(f.Env.Workers)),
	}
	pool.ctx, pool.cancel = context.WithCancelCause(ctx)
	f.pool = pool
	session := sessionOf(ctx)
	for range f.Env.Workers {
		if session != nil {
			session.running.Add(1)
		}
		pool.running.Go(func() {
			if session != nil {
				defer session.running.Done()
			}
			if err := catch(func() error { return f.work(pool, session) }); err != nil {
				pool.cancel(err)
			}
		})
	}
}

func (p *workerPool) send(partition int, b block) {
	select {
	case p.emitted <- element{int64(partition), b.encode()}:
	case <-p.ctx.Done():
		panic(abort{context.Cause(p.ctx)})
	}
}

// work runs tasks until the bundle ends.
func (f *stepFn) work(pool *workerPool, session *Session) error {
	var step Boxed[Step]
	if err := step.UnmarshalJSON(f.Step); err != nil {
		return err
	}
	if f.Env.Audit {
		step.Value = auditedStep{Step: step.Value, encoded: f.Step}
	}
	out := &outbox{session: session, budget: f.Env.outboxBytes(), send: pool.send}
	task := &Task{Context: pool.ctx, Env: f.Env, IdleCores: pool.cores, session: session, out: out}
	for {
		select {
		case in, more := <-pool.partitions:
			if !more {
				out.close()
				return nil
			}
			if err := pool.cores.Acquire(pool.ctx, 1); err != nil {
				return err
			}
			if err := task.run(step.Value, f.Number, in); err != nil {
				return err
			}
			pool.cores.Release(1)
		case <-pool.ctx.Done():
			return nil
		}
	}
}

func (f *stepFn) ProcessElement(ctx context.Context, number int64, values func(*[]byte) bool, emit emitter) error {
	if f.pool == nil {
		f.start(ctx)
	}
	in := partition{number: int(number)}
	var encoded []byte
	for values(&encoded) {
		in.blocks = append(in.blocks, decodeBlock(encoded))
	}
	for {
		select {
		case f.pool.partitions <- in:
			return nil
		case e := <-f.pool.emitted:
			emit(e.partition, e.block)
		case <-f.pool.ctx.Done():
			return f.fail(ctx, context.Cause(f.pool.ctx))
		}
	}
}

func (f *stepFn) FinishBundle(ctx context.Context, emit emitter) error {
	pool := f.pool
	if pool == nil {
		return nil
	}
	close(pool.partitions)
	go func() {
		pool.running.Wait()
		close(pool.emitted)
	}()
	for e := range pool.emitted {
		emit(e.partition, e.block)
	}
	if err := context.Cause(pool.ctx); err != nil {
		return f.fail(ctx, err)
	}
	f.Teardown()
	return nil
}

// Teardown stops the goroutines of a bundle that did not finish.
func (f *stepFn) Teardown() {
	if pool := f.pool; pool != nil {
		f.pool = nil
		pool.cancel(nil)
		pool.running.Wait()
	}
}

func (f *stepFn) fail(ctx context.Context, err error) error {
	f.Teardown()
	if session := sessionOf(ctx); session != nil {
		session.fail(err)
	} else if f.Env.Work != "" && !errors.Is(err, context.Canceled) {
		// If this fails too, the runner's own message has to do.
		_ = workfile.WriteAll(ctx, f.Env.Ref(failureFile), []byte(err.Error()))
	}
	return err
}

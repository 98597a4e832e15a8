package engine

import (
	"context"
	"encoding/json"
	"errors"
	"reflect"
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
	Env      Env
	Type     string
	Settings []byte
	Number   int

	crew *crew
}

// crew is the goroutines of one bundle.
type crew struct {
	ctx     context.Context
	cancel  context.CancelCauseFunc
	groups  chan group
	blocks  chan keyedBlock
	cores   *semaphore.Weighted
	running sync.WaitGroup
	limit   Limited
}

type keyedBlock struct {
	partition int
	block     []byte
}

func (f *stepFn) newStep() (Step, error) {
	step := reflect.New(stepTypes[f.Type]).Interface().(Step)
	return step, json.Unmarshal(f.Settings, step)
}

func (f *stepFn) start(ctx context.Context) error {
	c := &crew{groups: make(chan group), blocks: make(chan keyedBlock, 16*f.Env.Workers), cores: semaphore.NewWeighted(int64(f.Env.Workers))}
	c.ctx, c.cancel = context.WithCancelCause(ctx)
	f.crew = c
	session := sessionOf(ctx)
	for range f.Env.Workers {
		step, err := f.newStep()
		if err != nil {
			return err
		}
		c.limit, _ = step.(Limited)
		if session != nil {
			session.running.Add(1)
		}
		c.running.Go(func() {
			if session != nil {
				defer session.running.Done()
			}
			if err := f.work(c, step, session); err != nil {
				c.cancel(err)
			}
		})
	}
	return nil
}

func (f *stepFn) work(c *crew, step Step, session *Session) error {
	const leastBudget, mostBudget = 64 << 10, 64 << 20
	out := &outbox{session: session, budget: int(min(max(f.Env.Memory/int64(32*f.Env.Workers), leastBudget), mostBudget))}
	out.send = func(partition int, block []byte) error {
		select {
		case c.blocks <- keyedBlock{partition, block}:
			return nil
		case <-c.ctx.Done():
			return context.Cause(c.ctx)
		}
	}
	task := &Task{Context: c.ctx, Env: f.Env, IdleCores: c.cores, session: session, out: out}
	for {
		select {
		case g, more := <-c.groups:
			if !more {
				return out.close()
			}
			// A partition that skew made far too large takes the memory of several workers.
			shares := min(1+g.bytes/(2*f.Env.largestPartition()), int64(f.Env.Workers))
			if err := c.cores.Acquire(c.ctx, shares); err != nil {
				return err
			}
			err := task.run(step, f.Number, g)
			if err == nil && g.bytes > f.Env.largestPartition()*3/2 {
				task.input = [laneCount][]byte{}
				step, err = f.newStep()
			}
			if c.cores.Release(shares); err != nil {
				return err
			}
		case <-c.ctx.Done():
			return nil
		}
	}
}

func (f *stepFn) ProcessElement(ctx context.Context, partition int64, values func(*[]byte) bool, emit emitter) error {
	if f.crew == nil {
		if err := f.start(ctx); err != nil {
			return f.fail(ctx, err)
		}
	}
	g := group{partition: int(partition)}
	for block := []byte(nil); values(&block); {
		g.blocks = append(g.blocks, block)
		if g.bytes += int64(recordBytes(block)); f.crew.limit != nil {
			if err := f.crew.limit.CheckSize(f.Env, g.bytes); err != nil {
				return f.fail(ctx, err)
			}
		}
	}
	for {
		select {
		case f.crew.groups <- g:
			return nil
		case b := <-f.crew.blocks:
			emit(int64(b.partition), b.block)
		case <-f.crew.ctx.Done():
			return f.fail(ctx, context.Cause(f.crew.ctx))
		}
	}
}

func (f *stepFn) FinishBundle(ctx context.Context, emit emitter) error {
	c := f.crew
	if c == nil {
		return nil
	}
	close(c.groups)
	go func() {
		c.running.Wait()
		close(c.blocks)
	}()
	for b := range c.blocks {
		emit(int64(b.partition), b.block)
	}
	if err := context.Cause(c.ctx); err != nil {
		return f.fail(ctx, err)
	}
	f.Teardown()
	return nil
}

// Teardown stops the goroutines of a bundle that did not finish.
func (f *stepFn) Teardown() {
	if c := f.crew; c != nil {
		f.crew = nil
		c.cancel(nil)
		c.running.Wait()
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

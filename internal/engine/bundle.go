package engine

import (
	"context"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/memory"
	"github.com/neardup/neardup/internal/storage"
)

// bundle collects the output of a DoFn, from its first element until FinishBundle.
type bundle struct {
	env     Env
	process *process
	sender  *shuffle.Sender
}

// do runs work, and first starts the bundle if necessary. A failure closes the bundle.
func (b *bundle) do(ctx context.Context, env Env, work func(context.Context) error) error {
	ctx = memory.WithBudget(storage.WithSettings(ctx, env.Storage), env.Memory)
	if b.sender == nil {
		b.env = env
		b.process = processOf(ctx, env)
		b.sender = shuffle.NewSender(b.process.host, env.Shuffle)
	}
	if err := catch(func() error { return work(ctx) }); err != nil {
		b.close()
		return reportFailure(ctx, env, b.process, err)
	}
	return nil
}

// withCore runs work while it holds a core. Storing a shuffle file takes memory, so it has to count as a task.
func (b *bundle) withCore(ctx context.Context, work func() error) error {
	if err := b.process.cores.Acquire(ctx, 1); err != nil {
		return err
	}
	defer b.process.cores.Release(1)
	return work()
}

// endKey must be called after the work on each key.
func (b *bundle) endKey(ctx context.Context, emit emitter) error {
	if b.env.BundleForEachKey {
		return b.finish(ctx, emit)
	}
	return b.do(ctx, b.env, func(ctx context.Context) error {
		return b.withCore(ctx, func() error { return b.sender.StoreFullSpools(ctx) })
	})
}

func (b *bundle) finish(ctx context.Context, emit emitter) error {
	if b.sender == nil {
		return nil
	}
	defer b.close()
	return b.do(ctx, b.env, func(ctx context.Context) error {
		// Emitting can wait on the runner, which can wait on another bundle, so it must not hold a core.
		if b.env.Shuffle.Folder == "" {
			return b.sender.Finish(ctx, emit)
		}
		var keys []int64
		var elements [][]byte
		err := b.withCore(ctx, func() error {
			return b.sender.Finish(ctx, func(key int64, element []byte) {
				keys = append(keys, key)
				elements = append(elements, element)
			})
		})
		for i := 0; i < len(keys) && err == nil; i++ {
			emit(keys[i], elements[i])
		}
		return err
	})
}

func (b *bundle) close() {
	if b.sender != nil {
		b.sender.Close()
		b.sender = nil
	}
}

// Feeder lets an ordinary DoFn send records to a step. That DoFn's FinishBundle must call Finish, and its Teardown must call Close.
type Feeder struct {
	bundle bundle
	task   *Task
}

// Feed emits a record through a Feeder.
func (s TailedStream[T]) Feed(ctx context.Context, env Env, f *Feeder, partition int, head T, tail []byte) error {
	return f.bundle.do(ctx, env, func(ctx context.Context) error {
		if f.task == nil || f.task.out.sender != f.bundle.sender {
			f.task = &Task{out: newOutbox(env, f.bundle.sender)}
		}
		s.Put(f.task, partition, head, tail)
		return f.bundle.sender.StoreFullSpools(ctx)
	})
}

// Finish emits the elements that carry the records.
func (f *Feeder) Finish(ctx context.Context, emit func(int64, []byte)) error {
	if f.bundle.sender == nil {
		return nil
	}
	err := f.bundle.do(ctx, f.bundle.env, func(context.Context) error {
		f.task.out.flushAll()
		return nil
	})
	if err != nil {
		return err
	}
	return f.bundle.finish(ctx, emit)
}

// Close frees the resources of an unfinished bundle.
func (f *Feeder) Close() { f.bundle.close() }

// Unpack visits the records that an element carries. It is for an ordinary DoFn that follows a step.
func (s Stream[T]) Unpack(ctx context.Context, env Env, element []byte, visit func(T)) error {
	ctx = storage.WithSettings(ctx, env.Storage)
	return catch(func() error {
		blocks, err := shuffle.Receive(ctx, processOf(ctx, env).host, env.Shuffle, []shuffle.Element{shuffle.Decode(element)})
		if err != nil {
			return err
		}
		defer blocks.Close()
		var buffers shuffle.Buffers
		for _, partition := range blocks.Partitions() {
			for records := range blocks.Records(shuffle.Stream(s.streamID), partition, &buffers) {
				for _, r := range record.View[T](records) {
					visit(r)
				}
			}
		}
		return nil
	})
}

package engine

import (
	"context"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/storage"
)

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

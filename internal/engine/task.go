package engine

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"runtime/debug"
	"slices"

	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/engine/spill"
)

// Counts that every stage has.
const (
	ShuffledBytes = "shuffled_bytes"
	StoredBytes   = "stored_bytes"
)

// Task is the execution of a step on one partition.
type Task struct {
	Context   context.Context
	Env       Env
	Partition int
	// IdleCores has a unit for each worker that has no task.
	IdleCores *semaphore.Weighted

	process    *process
	stepNumber int
	source     source
	out        *outbox
	result     taskResult
	closers    []func()

	// The next task reuses these. joined holds each stream that was read with Take, and read the last block of each stream.
	joined [maxStreams][]byte
	read   [maxStreams]shuffle.Buffers
}

// Count adds to a count of the stage. Counts travel as data, so they are exact
// however often a runner repeats a task.
func (t *Task) Count(name string, n int) { t.result.Counts[name] += int64(n) }

// Max raises a count of the stage to n, if it is lower.
func (t *Task) Max(name string, n int) {
	if t.result.Maxima == nil {
		t.result.Maxima = map[string]int64{}
	}
	t.result.Maxima[name] = max(t.result.Maxima[name], int64(n))
}

// Note sends one small value to the driver, which finds it with Notes.
func (t *Task) Note(name string, value any) (err error) {
	t.result.NoteName = name
	t.result.Note, err = json.Marshal(value)
	return err
}

// Progress tells the driver that more input bytes are done. Any goroutine may call it.
func (t *Task) Progress(bytes int64) { t.process.advance(bytes) }

// Checkpoint shows that the task is alive, and ends it if its run was cancelled. Long work must call it often.
func (t *Task) Checkpoint() {
	if err := t.Context.Err(); err != nil {
		panic(abort{err})
	}
	t.process.advance(0)
}

// Space is all that the task may use for arrays and sorters. The rest of the budget
// is for blocks that wait, for the formats' buffers, and for garbage.
func (t *Task) Space() spill.Space {
	return spill.Space{Dir: t.process.host.Scratch, Bytes: t.Env.Budget().Task()}
}

// partsOfSpace is how many arrays and sorters a step is expected to fill at once.
const partsOfSpace = 3

// NewSorter returns a sorter that is closed with the task.
func NewSorter[T any](t *Task, tie func(a, b T) int) *spill.Sorter[T] {
	sorter := spill.NewSorter(t.Space().Part(partsOfSpace), tie)
	t.closers = append(t.closers, sorter.Close)
	return sorter
}

// NewArray returns an array that is closed with the task.
func NewArray[T any](t *Task) *spill.Array[T] {
	array := spill.NewArray[T](t.Space().Part(partsOfSpace))
	t.closers = append(t.closers, array.Close)
	return array
}

func (t *Task) run(step Step, partition int) error {
	t.Checkpoint()
	t.Partition = partition
	t.result = taskResult{Counts: map[string]int64{}, Sent: map[string]int64{}}
	defer t.release()
	clear(t.out.sent[:])
	var err error
	if t.result.Time = processorTime(func() { err = step.Run(t) }); err != nil {
		return err
	}
	var shuffled int64
	for stream, bytes := range t.out.sent {
		if bytes > 0 {
			t.result.Sent[streamID(stream).name()] = bytes
			shuffled += bytes
		}
	}
	t.Count(ShuffledBytes, int(shuffled))
	return t.sendResult()
}

func (t *Task) release() {
	for _, closeOne := range t.closers {
		closeOne()
	}
	t.closers = nil
}

// abort is the panic that ends a task whose input cannot be read, or whose run
// was cancelled. Steps then need no check after each record.
type abort struct{ err error }

// catch turns the panics of do into errors.
func catch(do func() error) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case abort:
			err = cause.err
		case *spill.Error:
			err = cause
		default:
			err = fmt.Errorf("internal error, please report it: %v\n%s", cause, debug.Stack())
		}
	}()
	return do()
}

// source is where tasks find their records.
type source interface {
	// records yields those of a stream in the task's partition, a block at a time.
	records(t *Task, stream streamID) iter.Seq[[]byte]
	// knownBytes is their size, as far as that is known without reading a file.
	knownBytes(t *Task, stream streamID) int64
}

// input is everything that a step receives for one key.
type input struct {
	blocks *shuffle.Received
	seeds  map[streamID][]seed
}

func receive(ctx context.Context, host *shuffle.Host, plan shuffle.Plan, elements []shuffle.Element) (in *input, err error) {
	in = &input{seeds: map[streamID][]seed{}}
	var blocks []shuffle.Element
	for _, e := range elements {
		if e.Kind != shuffle.Foreign {
			blocks = append(blocks, e)
			continue
		}
		var s seed
		if err := json.Unmarshal(e.Payload, &s); err != nil {
			return nil, err
		}
		in.seeds[streamID(e.Stream)] = append(in.seeds[streamID(e.Stream)], s)
	}
	in.blocks, err = shuffle.Receive(ctx, host, plan, blocks)
	return in, err
}

func (in *input) partitions() []int {
	all := in.blocks.Partitions()
	for _, seeds := range in.seeds {
		for _, s := range seeds {
			all = append(all, s.partitions()...)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func (in *input) records(t *Task, stream streamID) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for records := range in.blocks.Records(shuffle.Stream(stream), t.Partition, &t.read[stream]) {
			t.Checkpoint()
			if !yield(records) {
				return
			}
		}
		for _, s := range in.seeds[stream] {
			if s.Folder == "" || !s.has(t.Partition) {
				continue
			}
			err := eachStored(t, Dataset{Folder: s.Folder}.File(t.Env, t.Partition), stream, yield)
			if errors.Is(err, errStop) {
				return
			} else if err != nil {
				panic(abort{err})
			}
		}
	}
}

func (in *input) knownBytes(t *Task, stream streamID) int64 {
	return in.blocks.Bytes(shuffle.Stream(stream), t.Partition)
}

func (t *Task) blocksOf(stream streamID) iter.Seq[[]byte] { return t.source.records(t, stream) }

// join returns all records of a stream.
func (t *Task) join(stream streamID) []byte {
	joined := slices.Grow(t.joined[stream][:0], int(t.source.knownBytes(t, stream)))
	for records := range t.blocksOf(stream) {
		joined = append(joined, records...)
	}
	t.joined[stream] = joined
	return joined
}

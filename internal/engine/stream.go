package engine

import (
	"fmt"
	"iter"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
)

// Stream is one type of record in a shuffle. It holds either plain records or tailed ones.
type Stream[T any] struct{ id streamID }

// streamID tells streams apart within one build. Work files use their names.
type streamID byte

const mostStreams = 64

var streamNames []string

// NewStream declares a stream. Call it to initialise a package's variable, so that workers know it too.
func NewStream[T any](name string) Stream[T] {
	if slices.Contains(streamNames, name) || len(streamNames) == mostStreams {
		panic(fmt.Sprintf("engine: stream %q is declared twice, or is one too many", name))
	}
	streamNames = append(streamNames, name)
	return Stream[T]{streamID(len(streamNames) - 1)}
}

// Of returns the blocks that a step emits in this stream. Within a Session, at most one step may take them.
func (s Stream[T]) Of(out Output) beam.PCollection {
	return beam.ParDo(out.scope, &selectFn{Stream: byte(s.id)}, out.blocks)
}

// Put emits a record.
func (s Stream[T]) Put(t *Task, partition int, r T) {
	buffer := t.out.buffer(s.id, partition, record.Size[T]())
	*buffer = record.Append(*buffer, r)
	t.out.added(s.id, partition, record.Size[T]())
}

// PutTailed emits a record with bytes after it.
func (s Stream[T]) PutTailed(t *Task, partition int, head T, tail []byte) {
	size := record.TailedSize[T](len(tail))
	buffer := t.out.buffer(s.id, partition, size)
	*buffer = record.AppendTailed(*buffer, head, tail)
	t.out.added(s.id, partition, size)
}

// A task reads each stream of its partition once, by one of the methods below, and
// gets the records in no particular order unless it sorts them.

// Take returns all records at once, for partitions that cannot be skewed. The step
// may change them, and keep them until it returns.
func (s Stream[T]) Take(t *Task) []T { return record.View[T](t.join(s.id)) }

// TakeTailed is Take for tailed records.
func (s Stream[T]) TakeTailed(t *Task) iter.Seq[record.Tailed[T]] {
	return record.EachTailed[T](t.join(s.id))
}

// EachTailed yields tailed records, of which it holds a block at a time. Each is valid until the next.
func (s Stream[T]) EachTailed(t *Task) iter.Seq[record.Tailed[T]] {
	return func(yield func(record.Tailed[T]) bool) {
		for records := range t.blocksOf(s.id) {
			for r := range record.EachTailed[T](records) {
				if !yield(r) {
					return
				}
			}
		}
	}
}

// Sorted returns any number of records in order of their keys, and then of tie unless that is nil.
func (s Stream[T]) Sorted(t *Task, tie func(a, b T) int) *spill.Sorter[T] {
	sorter := NewSorter(t, tie)
	for records := range t.blocksOf(s.id) {
		sorter.Add(record.View[T](records)...)
	}
	return sorter
}

// Repeated is like Sorted, but may leave out records whose key occurs once.
func (s Stream[T]) Repeated(t *Task, grouper *record.Grouper[T], tie func(a, b T) int) *spill.Sorter[T] {
	if t.knownBytes(s.id) > 2*t.Env.largestPartition() {
		return s.Sorted(t, tie)
	}
	sorter := NewSorter(t, tie)
	sorter.Add(grouper.DropMostSingles(s.Take(t))...)
	return sorter
}

// TailedBlock packs one record as a block, for a DoFn that feeds a step.
func (s Stream[T]) TailedBlock(head T, tail []byte) []byte {
	payload := make([]byte, 0, record.TailedSize[T](len(tail))+trailerBytes)
	return block{payload: record.AppendTailed(payload, head, tail), stream: s.id, kind: inline}.encode()
}

// Unpack returns the records of a block, for a DoFn that follows a step. It
// cannot be used within a Session, where blocks may be spilled.
func (s Stream[T]) Unpack(encoded []byte) []T { return record.View[T](decodeBlock(encoded).payload) }

package engine

import (
	"fmt"
	"iter"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
)

// streamID identifies a stream within one build. Work files use the names of streams instead.
type streamID byte

const maxStreams = 64

// streamType is what the engine knows of a stream without its Go type.
type streamType struct {
	name string
	// firstSize returns the bytes in the first of some packed records.
	firstSize func(records []byte) int
}

var streamTypes []streamType

func declareStream(declared streamType) streamID {
	isTaken := slices.ContainsFunc(streamTypes, func(other streamType) bool { return other.name == declared.name })
	if isTaken || len(streamTypes) == maxStreams {
		panic(fmt.Sprintf("engine: stream %q is declared twice, or is one too many", declared.name))
	}
	streamTypes = append(streamTypes, declared)
	return streamID(len(streamTypes) - 1)
}

func (id streamID) name() string { return streamTypes[id].name }

// Of returns the blocks that a step emits in this stream. A Driver rejects a stage in which two steps take them.
func (id streamID) Of(out Output) beam.PCollection {
	blocks := beam.ParDo(out.scope, &selectFn{Stream: byte(id)}, out.blocks)
	out.graph.origins[blocks] = origin{out.blocks, id}
	return blocks
}

// Stream is one type of record in a shuffle. A task reads each stream of its
// partition once, and gets the records in no particular order unless it sorts them.
type Stream[T any] struct{ streamID }

// NewStream declares a stream. Call it to initialise a package's variable, so that workers know it too.
func NewStream[T any](name string) Stream[T] {
	return Stream[T]{declareStream(streamType{name, func([]byte) int { return record.Size[T]() }})}
}

// Put emits a record.
func (s Stream[T]) Put(t *Task, partition int, r T) {
	buffer := t.out.buffer(s.streamID, partition, record.Size[T]())
	*buffer = record.Append(*buffer, r)
	t.out.added(s.streamID, partition, record.Size[T]())
}

// Take returns all records at once, so use it only for partitions that cannot be skewed. The step may change them, and
// keep them until it returns.
func (s Stream[T]) Take(t *Task) []T { return record.View[T](t.join(s.streamID)) }

// Each yields the records, and holds only one block in memory at a time.
func (s Stream[T]) Each(t *Task) iter.Seq[T] {
	return func(yield func(T) bool) {
		for records := range t.blocksOf(s.streamID) {
			for _, r := range record.View[T](records) {
				if !yield(r) {
					return
				}
			}
		}
	}
}

// Sorted returns the records sorted by key, and then by tie unless that is nil. They need not fit in memory.
func (s Stream[T]) Sorted(t *Task, tie func(a, b T) int) *spill.Sorter[T] {
	sorter := NewSorter(t, tie)
	for records := range t.blocksOf(s.streamID) {
		sorter.Add(record.View[T](records)...)
	}
	return sorter
}

// Repeated is like Sorted, but may leave out records whose key occurs once.
func (s Stream[T]) Repeated(t *Task, grouper *record.Grouper[T], tie func(a, b T) int) *spill.Sorter[T] {
	if t.source.knownBytes(t, s.streamID) > 2*t.Env.Budget().Partition() {
		return s.Sorted(t, tie)
	}
	sorter := NewSorter(t, tie)
	sorter.Add(grouper.DropMostSingles(s.Take(t))...)
	return sorter
}

// TailedStream is a Stream whose records each have a head of fixed size, followed by a tail of any number of bytes.
type TailedStream[T any] struct{ streamID }

// NewTailedStream is like NewStream.
func NewTailedStream[T any](name string) TailedStream[T] {
	return TailedStream[T]{declareStream(streamType{name, record.FirstTailedSize[T]})}
}

// Put emits a record.
func (s TailedStream[T]) Put(t *Task, partition int, head T, tail []byte) {
	size := record.TailedSize[T](len(tail))
	buffer := t.out.buffer(s.streamID, partition, size)
	*buffer = record.AppendTailed(*buffer, head, tail)
	t.out.added(s.streamID, partition, size)
}

// Take is like that of a Stream.
func (s TailedStream[T]) Take(t *Task) iter.Seq[record.Tailed[T]] {
	return record.EachTailed[T](t.join(s.streamID))
}

// Each yields the records, and holds only one block in memory at a time. A record is valid until the next is yielded.
func (s TailedStream[T]) Each(t *Task) iter.Seq[record.Tailed[T]] {
	return func(yield func(record.Tailed[T]) bool) {
		for records := range t.blocksOf(s.streamID) {
			for r := range record.EachTailed[T](records) {
				if !yield(r) {
					return
				}
			}
		}
	}
}

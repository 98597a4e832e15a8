package engine

import (
	"iter"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/engine/record"
)

// Lane tells one type of record from the others in a shuffle. Its number is from
// 1 to 62, and differs from that of any lane that meets it in a step.
type Lane[T any] byte

const laneCount = 64

// A block ends in two bytes: its lane, and the kind of thing before them.
const (
	inline  = iota // records
	spilled        // a chain of blocks in a scratch file of this process
	stored         // the name of a dataset
)

func seal(payload []byte, lane, kind byte) []byte { return append(payload, lane, kind) }

func unseal(block []byte) (payload []byte, lane, kind byte) {
	end := len(block) - 2
	return block[:end], block[end], block[end+1]
}

// Of returns the blocks that a step emits in this lane. At most one step may take them.
func (l Lane[T]) Of(out Output) beam.PCollection {
	return beam.ParDo(out.scope, &laneFn{Lane: byte(l)}, out.blocks)
}

// Put emits a record.
func (l Lane[T]) Put(t *Task, partition int, r T) {
	buffer := t.out.buffer(byte(l), partition, record.Size[T]())
	*buffer = record.Append(*buffer, r)
	t.out.added(byte(l), partition, record.Size[T]())
}

// PutTailed emits a record with bytes after it. A lane holds either these or plain records.
func (l Lane[T]) PutTailed(t *Task, partition int, head T, tail []byte) {
	size := record.TailedSize[T](len(tail))
	buffer := t.out.buffer(byte(l), partition, size)
	*buffer = record.AppendTailed(*buffer, head, tail)
	t.out.added(byte(l), partition, size)
}

// Take returns the partition's records in no particular order. The step may
// change them, and keep them until it returns.
func (l Lane[T]) Take(t *Task) []T { return record.View[T](t.input[l]) }

// TakeTailed is Take for what PutTailed emitted.
func (l Lane[T]) TakeTailed(t *Task) iter.Seq[record.Tailed[T]] {
	return record.EachTailed[T](t.input[l])
}

// TakeTable is TakeTailed for tails that all have one length.
func (l Lane[T]) TakeTable(t *Task, tail int) record.Table[T] {
	return record.Table[T]{Data: t.input[l], Tail: tail}
}

// TailedBlock packs one record as a block, for a DoFn that feeds a step.
func (l Lane[T]) TailedBlock(head T, tail []byte) []byte {
	return seal(record.AppendTailed(make([]byte, 0, record.TailedSize[T](len(tail))+2), head, tail), byte(l), inline)
}

// Unpack returns the records of a block, for a DoFn that follows a step. It
// cannot be used within a Session, where blocks may be spilled.
func (l Lane[T]) Unpack(block []byte) []T {
	payload, _, _ := unseal(block)
	return record.View[T](payload)
}

package dedup

import (
	"github.com/klauspost/compress/s2"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/metric"
)

// values are partitioned by a hash of the group. The tail of each is the value.
var values = engine.NewTailedStream[valueHead]("values")

// groupRow is a member of a group. First is the earliest of the row and its copies.
type groupRow struct {
	Group uint64
	corpus.Ranked
	First corpus.Doc
	// Within is the hash of its --within value, or zero.
	Within metric.Digest
}

type valueHead struct {
	groupRow
	// ValueBytes is the size of the value itself, which the tail may hold compressed.
	ValueBytes int64
}

// compressedFrom is the size from which a value is compressed for the shuffle. Long texts shrink the most, and on a
// single machine, compressing all values would cost more time than it saves.
const compressedFrom = 64 << 10

// valueCodec puts values into the shuffle and takes them out, and reuses its memory.
type valueCodec struct{ buffer []byte }

func (c *valueCodec) put(t *engine.Task, partition int, row groupRow, value []byte) {
	head := valueHead{row, int64(len(value))}
	if head.ValueBytes >= compressedFrom {
		c.buffer = s2.Encode(c.buffer[:cap(c.buffer)], value)
		value = c.buffer
	}
	values.Put(t, partition, head, value)
}

// each visits the task's values, each valid until the next.
func (c *valueCodec) each(t *engine.Task, visit func(row groupRow, value []byte)) (err error) {
	for sent := range values.Each(t) {
		value := sent.Tail
		if sent.Head.ValueBytes >= compressedFrom {
			if c.buffer, err = s2.Decode(c.buffer, value); err != nil {
				return err
			}
			value = c.buffer
		}
		visit(sent.Head.groupRow, value)
	}
	return nil
}

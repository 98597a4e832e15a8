package engine

import (
	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/engine/spill"
)

// maxBlockBytes is large enough to amortise the cost of a block, and small enough for the buffers to stay in the CPU cache.
const maxBlockBytes = 32 << 10

// sender takes blocks. It is a *shuffle.Sender, except in an audit.
type sender interface {
	Add(stream shuffle.Stream, partition int, records []byte, compressor *spill.Compressor)
}

// outbox packs the records that one goroutine emits into a block for each stream
// and partition. It lasts for all tasks of a key, so small ones share blocks.
type outbox struct {
	buffers [maxStreams][][]byte
	// held is the number of bytes in the buffers now. sent counts the bytes that the current task has emitted, by stream.
	held        int
	sent        [maxStreams]int64
	budget      int
	sender      sender
	compressors [maxStreams]spill.Compressor
}

func newOutbox(env Env, to sender) *outbox { return &outbox{budget: env.Budget().Outbox(), sender: to} }

// buffer returns a partition's buffer, with room for size more bytes.
func (o *outbox) buffer(stream streamID, partition, size int) *[]byte {
	buffers := &o.buffers[stream%maxStreams]
	if partition >= len(*buffers) {
		*buffers = append(*buffers, make([][]byte, partition+1-len(*buffers))...)
	}
	buffer := &(*buffers)[partition]
	if needed := len(*buffer) + size; needed > cap(*buffer) { // append would grow in smaller steps
		*buffer = append(make([]byte, 0, max(needed, 2*cap(*buffer))), *buffer...)
	}
	return buffer
}

func (o *outbox) added(stream streamID, partition, size int) {
	o.sent[stream%maxStreams] += int64(size)
	o.held += size
	if o.held > o.budget {
		o.flushAll()
	} else if len(o.buffers[stream%maxStreams][partition]) >= maxBlockBytes {
		o.flush(stream, partition)
	}
}

func (o *outbox) flushAll() {
	capacity := 0
	for stream, buffers := range &o.buffers {
		for partition := range buffers {
			o.flush(streamID(stream), partition)
			// Which partitions are busy changes, so keeping every buffer could exceed the budget.
			capacity += cap(buffers[partition])
			if capacity > 2*o.budget {
				buffers[partition] = nil
			}
		}
	}
}

func (o *outbox) flush(stream streamID, partition int) {
	records := o.buffers[stream][partition]
	if len(records) == 0 {
		return
	}
	o.buffers[stream][partition] = records[:0]
	if cap(records) > 4*maxBlockBytes {
		o.buffers[stream][partition] = nil
	}
	o.held -= len(records)
	o.sender.Add(shuffle.Stream(stream), partition, records, &o.compressors[stream])
}

package engine

import (
	"bytes"

	"github.com/neardup/neardup/internal/engine/record"
)

// mostBlockBytes hides a runner's cost for each element, and lets the buffers stay in the cache.
const mostBlockBytes = 32 << 10

// outbox packs the records that one goroutine emits into a block for each lane
// and partition. It lasts a whole bundle, so small tasks share blocks.
type outbox struct {
	buffers [laneCount][][]byte
	// held is what the buffers hold now, and total what they have ever held.
	held, total int
	budget      int
	session     *Session
	scratch     [laneCount]*scratchFile
	send        func(partition int, block []byte) error
	// err is the first failure. Steps do not check after each record.
	err error
}

// buffer returns a partition's buffer, with room for size more bytes.
func (o *outbox) buffer(lane byte, partition, size int) *[]byte {
	buffers := &o.buffers[lane%laneCount]
	if partition >= len(*buffers) {
		*buffers = append(*buffers, make([][]byte, partition+1-len(*buffers))...)
	}
	buffer := &(*buffers)[partition]
	if needed := len(*buffer) + size; needed > cap(*buffer) { // append would grow in smaller steps
		*buffer = append(make([]byte, 0, max(needed+placeBytes, 2*cap(*buffer))), *buffer...)
	}
	return buffer
}

func (o *outbox) added(lane byte, partition, size int) {
	o.total += size
	o.held += size
	if o.held > o.budget {
		o.flushAll()
	} else if len(o.buffers[lane%laneCount][partition]) >= mostBlockBytes {
		o.flush(lane, partition)
	}
}

func (o *outbox) flushAll() {
	capacity := 0
	for lane, buffers := range &o.buffers {
		for partition := range buffers {
			o.flush(byte(lane), partition)
			// Which partitions are busy changes, so keeping every buffer could exceed the budget.
			if capacity += cap(buffers[partition]); capacity > 2*o.budget {
				buffers[partition] = nil
			}
		}
	}
	o.held = 0
}

func (o *outbox) flush(lane byte, partition int) {
	records := o.buffers[lane][partition]
	o.buffers[lane][partition] = records[:0]
	if cap(records) > 4*mostBlockBytes {
		o.buffers[lane][partition] = nil
	}
	o.held -= len(records)
	if len(records) == 0 || o.err != nil {
		return
	}
	if o.session.reserve(len(records)) {
		// A runner may keep what is emitted, so it gets a copy.
		o.err = o.send(partition, bytes.Join([][]byte{records, seal(nil, lane, inline)}, nil))
	} else {
		o.err = o.session.spill(&o.scratch[lane], partition, records)
	}
}

// close emits what is left, and the references to what was spilled.
func (o *outbox) close() error {
	o.flushAll()
	for lane, file := range &o.scratch {
		if file == nil {
			continue
		}
		file.unread.Store(int64(len(file.chains)))
		for partition, c := range file.chains {
			if o.err == nil {
				o.err = o.send(partition, seal(record.Append(nil, c), byte(lane), spilled))
			}
		}
		file.chains = nil
	}
	return o.err
}

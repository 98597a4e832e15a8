package engine

import "github.com/neardup/neardup/internal/engine/record"

// mostBlockBytes hides a runner's cost for each element, and lets the buffers stay in the cache.
const mostBlockBytes = 32 << 10

// outbox packs the records that one goroutine emits into a block for each stream
// and partition. It lasts a whole bundle, so small tasks share blocks.
type outbox struct {
	buffers [mostStreams][][]byte
	// held is what the buffers hold now, and total what they have ever held.
	held, total int
	budget      int
	session     *Session
	files       [mostStreams]*chainFile
	send        func(partition int, b block)
}

// buffer returns a partition's buffer, with room for size more bytes.
func (o *outbox) buffer(stream streamID, partition, size int) *[]byte {
	buffers := &o.buffers[stream%mostStreams]
	if partition >= len(*buffers) {
		*buffers = append(*buffers, make([][]byte, partition+1-len(*buffers))...)
	}
	buffer := &(*buffers)[partition]
	if needed := len(*buffer) + size; needed > cap(*buffer) { // append would grow in smaller steps
		*buffer = append(make([]byte, 0, max(needed+extentBytes, 2*cap(*buffer))), *buffer...)
	}
	return buffer
}

func (o *outbox) added(stream streamID, partition, size int) {
	o.total += size
	o.held += size
	if o.held > o.budget {
		o.flushAll()
	} else if len(o.buffers[stream%mostStreams][partition]) >= mostBlockBytes {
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
	if cap(records) > 4*mostBlockBytes {
		o.buffers[stream][partition] = nil
	}
	o.held -= len(records)
	if o.session.reserve(len(records)) {
		// A runner may keep what is emitted, so it gets a copy.
		payload := append(make([]byte, 0, len(records)+trailerBytes), records...)
		o.send(partition, block{payload: payload, stream: stream, kind: inline})
		return
	}
	if o.files[stream] == nil {
		o.files[stream] = o.session.newChainFile()
	}
	o.files[stream].add(partition, records)
}

// close emits what is left, and the references to what was spilled.
func (o *outbox) close() {
	o.flushAll()
	for stream, file := range &o.files {
		if file == nil {
			continue
		}
		file.unread.Store(int64(len(file.chains)))
		for partition, c := range file.chains {
			o.send(partition, block{payload: record.Append(nil, c), stream: streamID(stream), kind: spilled})
		}
		file.chains = nil
	}
}

package engine

import (
	"iter"
	"slices"
)

// inbox holds the blocks of a task's partition, and memory that the next task reuses.
type inbox struct {
	blocks []block
	// joined holds the streams that were taken whole, and read the last spilled block of each.
	joined [mostStreams][]byte
	read   [mostStreams]chainBuffers
}

// blocksOf yields the records of a stream, a block at a time.
func (t *Task) blocksOf(stream streamID) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for _, b := range t.blocks {
			if b.stream != stream || b.kind == empty {
				continue
			}
			for records := range t.resolve(b) {
				if !yield(records) {
					return
				}
			}
		}
	}
}

// resolve yields the records that a block holds or refers to.
func (t *Task) resolve(b block) iter.Seq[[]byte] {
	switch b.kind {
	case spilled:
		return t.session.readChain(b.chain(), &t.read[b.stream])
	case stored:
		return t.readStored(Dataset{Folder: string(b.payload)}, b.stream)
	default:
		return slices.Values([][]byte{b.payload})
	}
}

// join returns all records of a stream.
func (t *Task) join(stream streamID) []byte {
	joined := slices.Grow(t.joined[stream][:0], int(t.knownBytes(stream)))
	for records := range t.blocksOf(stream) {
		joined = append(joined, records...)
	}
	t.joined[stream] = joined
	return joined
}

func (t *Task) knownBytes(stream streamID) (bytes int64) {
	for _, b := range t.blocks {
		if b.stream == stream {
			bytes += b.knownBytes()
		}
	}
	return bytes
}

func (t *Task) releaseBlocks() {
	for _, b := range t.blocks {
		switch b.kind {
		case inline:
			t.session.release(len(b.payload))
		case spilled:
			t.session.releaseChain(b.chain())
		}
	}
	t.blocks = nil
}

package arrowfile

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	arrowmemory "github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/klauspost/compress/zstd"

	"github.com/neardup/neardup/internal/format/arrowmeta"
	"github.com/neardup/neardup/internal/memory"
)

// decoder passes messages to arrow-go after checking their sizes. The buffers are garbage-collected, so they need no Release.
type decoder struct {
	file    *file
	reader  *ipc.Reader
	pending queue
	memory  boundedMemory
	// dictionaryBytes is the decoded size of all dictionaries so far.
	dictionaryBytes int64
}

// boundedMemory rejects allocations larger than the messages declare. arrow-go attempts those when a buffer is missing.
type boundedMemory struct {
	arrowmemory.GoAllocator
	maxBytes int64
}

func (b *boundedMemory) Allocate(size int) []byte {
	const roundingBytes = 1 << 20
	if int64(size) > b.maxBytes+roundingBytes {
		panic("a buffer has an impossible size")
	}
	return b.GoAllocator.Allocate(size)
}

func (b *boundedMemory) Reallocate(size int, old []byte) []byte {
	grown := b.Allocate(size)
	copy(grown, old)
	return grown
}

// queue is an ipc.MessageReader.
type queue struct{ messages []*ipc.Message }

func (*queue) Retain()  {}
func (*queue) Release() {}

func (q *queue) Message() (*ipc.Message, error) {
	if len(q.messages) == 0 {
		return nil, errors.New("a dictionary is missing")
	}
	first := q.messages[0]
	q.messages[0] = nil
	q.messages = q.messages[1:]
	return first, nil
}

func (q *queue) add(m *message, body []byte) {
	q.messages = append(q.messages, ipc.NewMessage(arrowmemory.NewBufferBytes(m.metadata), arrowmemory.NewBufferBytes(body)))
}

func newDecoder(f *file) (*decoder, error) {
	d := &decoder{file: f}
	d.pending.add(f.schema, nil)
	return d, catchPanics(func() (err error) {
		d.reader, err = ipc.NewReaderFromMessageReader(&d.pending, ipc.WithAllocator(&d.memory))
		return err
	})
}

// decodedBytes returns the decompressed size of a message's body. Each compressed buffer starts with its own such size.
func (f *file) decodedBytes(m *message) (total int64, err error) {
	const sizeBytes, notCompressed, maxRatio = 8, -1, 1 << 16
	// At its highest level, zstd uses a window of this size when it does not know the size of its input.
	const usualWindow = 128 << 20
	total = m.BodyBytes
	for _, buffer := range m.Buffers {
		if m.Codec == arrowmeta.Uncompressed || buffer.Bytes == 0 {
			continue
		}
		if buffer.Bytes < sizeBytes {
			return 0, damaged("a buffer of the batch at byte %d has no size", m.start)
		}
		start, err := f.peek(m.bodyStart()+buffer.Start, min(buffer.Bytes, sizeBytes+zstd.HeaderMaxSize))
		if err != nil {
			return 0, err
		}
		size := int64(binary.LittleEndian.Uint64(start))
		var frame zstd.Header
		hasFrame := m.Codec == arrowmeta.Zstd && size > 0 && frame.Decode(start[sizeBytes:]) == nil
		window := max(frame.WindowSize, frame.FrameContentSize)
		if size < notCompressed || size/maxRatio > buffer.Bytes || hasFrame && window > uint64(max(2*size, usualWindow)) {
			return 0, damaged("a buffer of the batch at byte %d has an impossible size", m.start)
		}
		total += max(min(size, maxBatchBytes), 0)
	}
	if total > maxBatchBytes {
		return 0, fmt.Errorf("a batch is past the limit of %d GiB; write the file in smaller batches", maxBatchBytes>>30)
	}
	return total, nil
}

// add reads a message's body and queues it for arrow-go.
func (d *decoder) add(m *message) error {
	body := make([]byte, m.BodyBytes)
	if err := d.file.in.Read(body, m.bodyStart()); err != nil {
		return err
	}
	d.pending.add(m, body)
	return nil
}

func (d *decoder) addDictionary(m *message) error {
	size, err := d.file.decodedBytes(m)
	if err != nil {
		return err
	}
	d.dictionaryBytes += size
	return d.add(m)
}

// canSkipBatch is false while dictionaries are queued. Only decoding a batch consumes them, so they would fill memory.
func (d *decoder) canSkipBatch() bool { return len(d.pending.messages) == 0 }

// withBatch decodes a batch and calls do with it. It reserves twice the batch's size, because do may build a copy.
func (d *decoder) withBatch(ctx context.Context, m *message, do func(arrow.RecordBatch) error) error {
	size, err := d.file.decodedBytes(m)
	if err != nil {
		return err
	}
	release, err := memory.Reserve(ctx, 2*size)
	if err != nil {
		return err
	}
	defer release()
	d.memory.maxBytes = size + 2*d.dictionaryBytes
	if err := d.add(m); err != nil {
		return err
	}
	var batch arrow.RecordBatch
	err = catchPanics(func() (err error) {
		if batch, err = d.reader.Read(); batch == nil {
			return cmp.Or(err, d.reader.Err(), errors.New("a batch is missing"))
		}
		return err
	})
	if err != nil {
		return err
	}
	// Otherwise the reader would hold this memory until the next batch. Its own later Release does no harm.
	defer batch.Release()
	return do(batch)
}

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

// decoder hands messages to arrow-go once their sizes are checked. Their memory is Go's, so nothing needs releasing.
type decoder struct {
	file    *file
	reader  *ipc.Reader
	waiting queue
	memory  boundedMemory
	// dictionaryBytes is the decoded size of all dictionaries so far.
	dictionaryBytes int64
}

// boundedMemory refuses arrow-go more than the messages account for, which it asks for when they lack a buffer.
type boundedMemory struct {
	arrowmemory.GoAllocator
	most int64
}

func (b *boundedMemory) Allocate(size int) []byte {
	const roundingBytes = 1 << 20
	if int64(size) > b.most+roundingBytes {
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
	d.waiting.add(f.schema, nil)
	return d, guard(func() (err error) {
		d.reader, err = ipc.NewReaderFromMessageReader(&d.waiting, ipc.WithAllocator(&d.memory))
		return err
	})
}

// decodedBytes is the size of a message's body once it is decompressed. A compressed buffer starts with its size.
func (f *file) decodedBytes(m *message) (total int64, err error) {
	const sizeBytes, notCompressed, maxRatio = 8, -1, 1 << 16
	// A writer that is not told the size takes a window of up to this, at zstd's highest level.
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

// add reads a message's body for the next batch to be decoded.
func (d *decoder) add(m *message) error {
	body := make([]byte, m.BodyBytes)
	if err := d.file.in.Read(body, m.bodyStart()); err != nil {
		return err
	}
	d.waiting.add(m, body)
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

// canSkipBatch is false while dictionaries wait, which would pile up if no batch were decoded.
func (d *decoder) canSkipBatch() bool { return len(d.waiting.messages) == 0 }

// withBatch decodes a batch for the length of a call, which may need as much memory again.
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
	d.memory.most = size + 2*d.dictionaryBytes
	if err := d.add(m); err != nil {
		return err
	}
	var batch arrow.RecordBatch
	err = guard(func() (err error) {
		if batch, err = d.reader.Read(); batch == nil {
			return cmp.Or(err, d.reader.Err(), errors.New("a batch is missing"))
		}
		return err
	})
	if err != nil {
		return err
	}
	// The reader would hold the batch's memory until its next one, which releases it again to no effect.
	defer batch.Release()
	return do(batch)
}

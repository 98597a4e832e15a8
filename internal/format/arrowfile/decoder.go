package arrowfile

import (
	"cmp"
	"context"
	"errors"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	arrowmemory "github.com/apache/arrow-go/v18/arrow/memory"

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
	// addedUntil has, for each dictionary id, the offset up to which its deltas have been added.
	addedUntil map[int64]int64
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
	d := &decoder{file: f, addedUntil: map[int64]int64{}}
	schema, err := f.schema.Schema.ForArrowGo(f.schema.metadata)
	if err != nil {
		return nil, err
	}
	d.pending.add(&message{metadata: schema}, nil)
	return d, catchPanics(func() (err error) {
		d.reader, err = ipc.NewReaderFromMessageReader(&d.pending, ipc.WithAllocator(&d.memory))
		return err
	})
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

// addInStream adds a dictionary that is between batches, together with its later deltas up to the offset end. arrow-go
// copies the whole dictionary for each batch that follows a delta, which would take quadratic time.
func (d *decoder) addInStream(m *message, end int64) error {
	id := m.DictionaryID
	if m.start < d.addedUntil[id] {
		return nil
	}
	if err := d.addDictionary(m); err != nil || !m.IsDelta || d.file.schema.Schema.HasNestedDictionaries() {
		return err
	}
	for later, err := range d.file.messages(m.end(), end) {
		if err != nil {
			return err
		}
		if later.Kind != arrowmeta.Dictionary || later.DictionaryID != id {
			continue
		}
		if !later.IsDelta {
			break
		}
		if err := d.addDictionary(later); err != nil {
			return err
		}
		d.addedUntil[id] = later.end()
	}
	return nil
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

package arrowmeta

import (
	"encoding/binary"
	"slices"
)

// Fields of Message, RecordBatch, DictionaryBatch and BodyCompression.
const (
	messageKind      = 1
	messageHeader    = 2
	messageBodyBytes = 3
	messageMetadata  = 4

	batchRows        = 0
	batchNodes       = 1
	batchBuffers     = 2
	batchCompression = 3
	batchViewBuffers = 4

	dictionaryID    = 0
	dictionaryBatch = 1

	compressionCodec = 0
)

// Kind says what a message holds.
type Kind byte

// The kinds of message in a table, by Arrow's numbers.
const (
	SchemaMessage Kind = 1 + iota
	Dictionary
	RecordBatch
)

// Codec says how the buffers of a batch are compressed.
type Codec int

// The codecs.
const (
	Uncompressed Codec = iota
	LZ4
	Zstd
)

// Message describes the body that follows it.
type Message struct {
	Kind      Kind
	BodyBytes int64
	// Schema is that of a SchemaMessage. The other fields are those of a batch.
	Schema  Schema
	Rows    int64
	Codec   Codec
	Buffers []Buffer

	dictionaryID int64
	viewArrays   int
}

// Buffer is a part of a body.
type Buffer struct{ Start, Bytes int64 }

// Prefix reads what stands before a message: a marker, which old files lack, and
// the size of its metadata. A size of 0 ends a stream. It needs up to 8 bytes.
func Prefix(start []byte) (prefixBytes int, metadataBytes int64, ok bool) {
	const marker = 0xffffffff
	prefixBytes = 4
	if len(start) >= 4 && binary.LittleEndian.Uint32(start) == marker {
		prefixBytes = 8
	}
	if len(start) < prefixBytes {
		return 0, 0, false
	}
	return prefixBytes, int64(binary.LittleEndian.Uint32(start[prefixBytes-4:])), true
}

// ParseMessage reads the metadata of a message.
func ParseMessage(metadata []byte) (m Message, err error) {
	defer catch(&err)
	t := root(metadata)
	a := newAllowance(metadata)
	a.readPairs(t, messageMetadata)
	m = Message{Kind: Kind(t.GetByteSlot(slot(messageKind), 0)), BodyBytes: t.GetInt64Slot(slot(messageBodyBytes), 0)}
	header := t.required(messageHeader)
	switch {
	case m.BodyBytes < 0:
		err = ErrGarbled
	case m.Kind == SchemaMessage:
		m.Schema = a.readSchema(header)
	case m.Kind == Dictionary:
		m.dictionaryID = header.GetInt64Slot(slot(dictionaryID), 0)
		err = m.readBatch(header.required(dictionaryBatch))
	case m.Kind == RecordBatch:
		err = m.readBatch(header)
	default:
		err = ErrGarbled
	}
	return m, err
}

// int64s reads a list of numbers, or of structs that are so many numbers.
func (t table) int64s(field, inElement int) (numbers []int64) {
	_, packed := t.vector(field, 8*inElement)
	for number := range slices.Chunk(packed, 8) {
		numbers = append(numbers, int64(binary.LittleEndian.Uint64(number)))
	}
	return numbers
}

func (m *Message) readBatch(t table) error {
	m.Rows = t.GetInt64Slot(slot(batchRows), 0)
	if compression, present := t.child(batchCompression); present {
		m.Codec = LZ4 + Codec(compression.GetByteSlot(slot(compressionCodec), 0))
	}
	if m.Rows < 0 || m.Codec > Zstd || slices.ContainsFunc(t.int64s(batchNodes, 2), func(count int64) bool { return count < 0 }) {
		return ErrGarbled
	}
	for pair := range slices.Chunk(t.int64s(batchBuffers, 2), 2) {
		b := Buffer{Start: pair[0], Bytes: pair[1]}
		if b.Start < 0 || b.Bytes < 0 || b.Bytes > m.BodyBytes-b.Start {
			return ErrGarbled
		}
		m.Buffers = append(m.Buffers, b)
	}
	for _, count := range t.int64s(batchViewBuffers, 1) {
		if count < 0 || count > int64(len(m.Buffers)) {
			return ErrGarbled
		}
		m.viewArrays++
	}
	return nil
}

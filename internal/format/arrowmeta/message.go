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

	dictionaryID      = 0
	dictionaryBatch   = 1
	dictionaryIsDelta = 2

	compressionCodec = 0
)

// Kind says what a message holds.
type Kind byte

// The kinds of message that tabular data uses, with Arrow's numbers.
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
	// Schema is set for a SchemaMessage. The fields below it are set for a record batch or a dictionary.
	Schema  Schema
	Rows    int64
	Codec   Codec
	Buffers []Buffer
	// DictionaryID is set for a dictionary. A delta adds values to the dictionary of that id, and any other replaces it.
	DictionaryID int64
	IsDelta      bool

	viewArrays int
}

// Buffer is a part of a body.
type Buffer struct{ Start, Bytes int64 }

// Prefix parses the up to 8 bytes before a message: a marker, which old files lack, and the size
// of the metadata. A size of 0 ends a stream.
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
	b := newBudget(metadata)
	b.readPairs(t, messageMetadata)
	m = Message{Kind: Kind(t.GetByteSlot(slot(messageKind), 0)), BodyBytes: t.GetInt64Slot(slot(messageBodyBytes), 0)}
	header := t.required(messageHeader)
	switch {
	case m.BodyBytes < 0:
		err = errCorrupt
	case m.Kind == SchemaMessage:
		m.Schema = b.readSchema(header)
	case m.Kind == Dictionary:
		m.DictionaryID = header.GetInt64Slot(slot(dictionaryID), 0)
		m.IsDelta = header.GetBoolSlot(slot(dictionaryIsDelta), false)
		err = m.readBatch(header.required(dictionaryBatch))
	case m.Kind == RecordBatch:
		err = m.readBatch(header)
	default:
		err = errCorrupt
	}
	return m, err
}

// int64s reads a list whose elements each consist of inElement 64-bit integers.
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
		return errCorrupt
	}
	for pair := range slices.Chunk(t.int64s(batchBuffers, 2), 2) {
		b := Buffer{Start: pair[0], Bytes: pair[1]}
		if b.Start < 0 || b.Bytes < 0 || b.Bytes > m.BodyBytes-b.Start {
			return errCorrupt
		}
		m.Buffers = append(m.Buffers, b)
	}
	for _, count := range t.int64s(batchViewBuffers, 1) {
		if count < 0 || count > int64(len(m.Buffers)) {
			return errCorrupt
		}
		m.viewArrays++
	}
	return nil
}

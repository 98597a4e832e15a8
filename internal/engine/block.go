package engine

import "github.com/neardup/neardup/internal/engine/record"

// block is a Beam element: whole records of one stream, or a reference to some.
// It is encoded as its payload, a byte for its stream and a byte for its kind.
type block struct {
	payload []byte
	stream  streamID
	kind    blockKind
}

const trailerBytes = 2

// blockKind says what a payload is.
type blockKind byte

const (
	// empty has no payload, and only makes a step run on its partition.
	empty blockKind = iota
	// inline has the records themselves.
	inline
	// spilled has a chain of blocks in a scratch file of this process.
	spilled
	// stored has the folder of a dataset.
	stored
)

// encode may use the capacity of the payload.
func (b block) encode() []byte { return append(b.payload, byte(b.stream), byte(b.kind)) }

func decodeBlock(encoded []byte) block {
	end := len(encoded) - trailerBytes
	return block{payload: encoded[:end], stream: streamID(encoded[end]), kind: blockKind(encoded[end+1])}
}

func (b block) chain() chain { return record.View[chain](b.payload)[0] }

// knownBytes is the size of the records, where that is known without reading a file.
func (b block) knownBytes() int64 {
	switch b.kind {
	case inline:
		return int64(len(b.payload))
	case spilled:
		return b.chain().RecordBytes
	default:
		return 0
	}
}

package shuffle

// Stream identifies one kind of record among those that a step sends.
type Stream byte

// Element is a value that passes through Beam. It is encoded as its payload followed by one byte for each other field.
type Element struct {
	Payload []byte
	Stream  Stream
	Kind    Kind
	// IsForRelay means that the element's Beam key belongs to the relay, not to the next step.
	IsForRelay bool
}

// Kind says what a payload is.
type Kind byte

const (
	// Foreign marks a payload that the caller defines. This package does not interpret it.
	Foreign Kind = iota
	// An inline payload holds the frames of a small piece.
	inline
	// A stored payload is a pointer to a piece in a shuffle file.
	stored
	// A spooled payload is the number of a spool in this process.
	spooled
)

const trailerBytes = 3

// Emit hands an encoded element to Beam.
type Emit = func(key int64, element []byte)

// Encode returns the element's bytes. It may write into the spare capacity of the payload.
func (e Element) Encode() []byte {
	var isForRelay byte
	if e.IsForRelay {
		isForRelay = 1
	}
	return append(e.Payload, byte(e.Stream), byte(e.Kind), isForRelay)
}

// Decode is the inverse of Encode.
func Decode(encoded []byte) Element {
	end := len(encoded) - trailerBytes
	return Element{Payload: encoded[:end:end], Stream: Stream(encoded[end]), Kind: Kind(encoded[end+1]), IsForRelay: encoded[end+2] == 1}
}

func (a address) emit(emit Emit, stream Stream, kind Kind, payload []byte) {
	emit(int64(a.key), Element{Payload: payload, Stream: stream, Kind: kind, IsForRelay: a.isRelay}.Encode())
}

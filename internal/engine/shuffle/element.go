package shuffle

// Stream tells apart the kinds of record.
type Stream byte

// Element is a value in Beam. It is encoded as its payload, and a byte for each other field.
type Element struct {
	Payload []byte
	Stream  Stream
	Kind    Kind
	// IsForRelay says that the element's Beam key is one of the relay.
	IsForRelay bool
}

// Kind says what a payload is.
type Kind byte

const (
	// Foreign is no business of this package.
	Foreign Kind = iota
	// inline is frames.
	inline
	// stored is a reference to a piece.
	stored
	// spooled is the number of a spool in this process.
	spooled
)

const trailerBytes = 3

// Emit hands an encoded element to Beam.
type Emit = func(key int64, element []byte)

// Encode may use the capacity of the payload.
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

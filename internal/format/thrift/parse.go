package thrift

import (
	"encoding/binary"
	"errors"
)

// The limits keep damaged input from taking much stack or memory.
const (
	maxDepth  = 32
	maxFields = 256
)

var (
	// ErrShort means that the input ends inside the struct, so that parsing more input may succeed.
	ErrShort = errors.New("the Thrift struct ends early")
	// errInvalid means that the input is not a struct, or exceeds this package's limits.
	errInvalid = errors.New("the Thrift struct is corrupt")
)

// Parse checks the struct at the start of data to its full depth. It returns
// the fields, which alias data, and the number of bytes that they take.
func Parse(data []byte) (Struct, int, error) {
	s := make(Struct, 0, 8)
	in := reader{rest: data}
	in.fields(&s, 0)
	return s, len(data) - len(in.rest), in.err
}

// Fields is Parse for a struct that is known to be valid, such as a part of one that Parse has checked.
func Fields(checked []byte) Struct {
	if len(checked) == 0 {
		return nil
	}
	s, _, _ := Parse(checked)
	return s
}

// reader keeps its first error and reads zeros from then on, so callers check once, at the end.
type reader struct {
	rest []byte
	err  error
}

func (in *reader) fail(err error) {
	if in.err == nil {
		in.err = err
	}
	in.rest = nil
}

// readSince returns the bytes that were read since in.rest was equal to start.
func (in *reader) readSince(start []byte) []byte { return start[:len(start)-len(in.rest)] }

func (in *reader) skipBytes(n uint64) {
	if n > uint64(len(in.rest)) {
		in.fail(ErrShort)
		return
	}
	in.rest = in.rest[n:]
}

func (in *reader) byte() (b byte) {
	if len(in.rest) > 0 {
		b = in.rest[0]
	}
	in.skipBytes(1)
	return b
}

func (in *reader) uvarint() uint64 {
	u, n := binary.Uvarint(in.rest)
	switch {
	case n == 0:
		in.fail(ErrShort)
	case n < 0:
		in.fail(errInvalid)
	default:
		in.rest = in.rest[n:]
	}
	return u
}

// varint reads a signed number in zigzag form.
func (in *reader) varint() int64 {
	u := in.uvarint()
	return int64(u>>1) ^ -int64(u&1)
}

func (in *reader) listHeader() (kind byte, count uint64) {
	head := in.byte()
	count = uint64(head >> 4)
	if count == longList {
		count = in.uvarint()
	}
	return head & 15, count
}

// fields reads a struct, and appends its fields to into unless that is nil.
func (in *reader) fields(into *Struct, depth int) {
	var id int16
	for count := 0; ; count++ {
		head := in.byte()
		if head == stopByte {
			return
		}
		if count == maxFields {
			in.fail(errInvalid)
		}
		step, kind := head>>4, head&15
		if step == 0 {
			id = int16(in.varint())
		} else {
			id += int16(step)
		}
		start := in.rest
		if kind != kindTrue && kind != kindFalse {
			in.skipValue(kind, depth+1)
		}
		if into != nil {
			*into = append(*into, Field{id, kind, in.readSince(start)})
		}
	}
}

func (in *reader) skipValue(kind byte, depth int) {
	if depth > maxDepth {
		in.fail(errInvalid)
		return
	}
	switch kind {
	case kindTrue, kindFalse, kindByte: // in a list or map, a boolean takes a byte
		in.skipBytes(1)
	case kindI16, kindI32, kindI64:
		in.uvarint()
	case kindDouble:
		in.skipBytes(8)
	case kindUUID:
		in.skipBytes(16)
	case kindBinary:
		in.skipBytes(in.uvarint())
	case kindList, kindSet:
		elementKind, count := in.listHeader()
		for ; count > 0 && in.err == nil; count-- {
			in.skipValue(elementKind, depth+1)
		}
	case kindMap:
		in.skipMap(depth)
	case kindStruct:
		in.fields(nil, depth)
	default:
		in.fail(errInvalid)
	}
}

func (in *reader) skipMap(depth int) {
	count := in.uvarint()
	if count == 0 {
		return // an empty map has no byte for the kinds
	}
	kinds := in.byte()
	keyKind, valueKind := kinds>>4, kinds&15
	for ; count > 0 && in.err == nil; count-- {
		in.skipValue(keyKind, depth+1)
		in.skipValue(valueKind, depth+1)
	}
}

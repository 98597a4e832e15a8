package parquetfile

import (
	"encoding/binary"
	"iter"
	"slices"
)

// The types of Thrift's compact protocol.
const (
	thriftTrue = iota + 1
	thriftFalse
	thriftByte
	thriftI16
	thriftI32
	thriftI64
	thriftDouble
	thriftBinary
	thriftList
	thriftSet
	thriftMap
	thriftStruct
	thriftUUID
)

const (
	maxThriftDepth  = 32
	maxThriftFields = 256
)

var (
	errThriftShort   = damaged("metadata ends early")
	errThriftInvalid = damaged("metadata is garbled")
)

// record is a Thrift struct whose fields stay encoded. Generated structs would
// lose the fields they do not know, and size their lists from untrusted counts.
// A field that is absent or of another type reads as zero.
type record []field

type field struct {
	id   int16
	kind byte
	raw  []byte
}

// parseRecord checks the struct at the start of data to its full depth, and
// returns its fields, which alias data, and its length.
func parseRecord(data []byte) (record, int, error) {
	r := make(record, 0, 8)
	in := thriftReader{rest: data}
	in.fields(&r, 0)
	return r, len(data) - len(in.rest), in.err
}

// recordOf splits a struct that parseRecord has already checked.
func recordOf(raw []byte) record {
	if len(raw) == 0 {
		return nil
	}
	r, _, _ := parseRecord(raw)
	return r
}

// thriftReader keeps its first error and reads zeros from then on.
type thriftReader struct {
	rest []byte
	err  error
}

func (in *thriftReader) fail(err error) {
	if in.err == nil {
		in.err = err
	}
	in.rest = nil
}

func (in *thriftReader) skipBytes(n uint64) {
	if n > uint64(len(in.rest)) {
		in.fail(errThriftShort)
		return
	}
	in.rest = in.rest[n:]
}

func (in *thriftReader) byte() (b byte) {
	if len(in.rest) > 0 {
		b = in.rest[0]
	}
	in.skipBytes(1)
	return b
}

func (in *thriftReader) uvarint() uint64 {
	u, n := binary.Uvarint(in.rest)
	switch {
	case n == 0:
		in.fail(errThriftShort)
	case n < 0:
		in.fail(errThriftInvalid)
	default:
		in.rest = in.rest[n:]
	}
	return u
}

func (in *thriftReader) varint() int64 {
	u := in.uvarint()
	return int64(u>>1) ^ -int64(u&1)
}

func (in *thriftReader) listHeader() (kind byte, count uint64) {
	head := in.byte()
	if count = uint64(head >> 4); count == 15 {
		count = in.uvarint()
	}
	return head & 15, count
}

func (in *thriftReader) fields(into *record, depth int) {
	var id int16
	for count := 0; ; count++ {
		head := in.byte()
		if head == 0 {
			return
		}
		if count == maxThriftFields {
			in.fail(errThriftInvalid)
		}
		if id += int16(head >> 4); head>>4 == 0 {
			id = int16(in.varint())
		}
		kind, start := head&15, in.rest
		if kind != thriftTrue && kind != thriftFalse {
			in.skip(kind, depth+1)
		}
		if into != nil {
			*into = append(*into, field{id, kind, start[:len(start)-len(in.rest)]})
		}
	}
}

func (in *thriftReader) skip(kind byte, depth int) {
	if depth > maxThriftDepth {
		in.fail(errThriftInvalid)
		return
	}
	switch kind {
	case thriftTrue, thriftFalse, thriftByte:
		in.skipBytes(1)
	case thriftI16, thriftI32, thriftI64:
		in.uvarint()
	case thriftDouble:
		in.skipBytes(8)
	case thriftUUID:
		in.skipBytes(16)
	case thriftBinary:
		in.skipBytes(in.uvarint())
	case thriftList, thriftSet:
		for element, n := in.listHeader(); n > 0 && in.err == nil; n-- {
			in.skip(element, depth+1)
		}
	case thriftMap:
		if n := in.uvarint(); n > 0 {
			for kinds := in.byte(); n > 0 && in.err == nil; n-- {
				in.skip(kinds>>4, depth+1)
				in.skip(kinds&15, depth+1)
			}
		}
	case thriftStruct:
		in.fields(nil, depth)
	default:
		in.fail(errThriftInvalid)
	}
}

func (r record) field(id int16) field {
	for _, f := range r {
		if f.id == id {
			return f
		}
	}
	return field{}
}

func (r record) has(id int16) bool { return r.field(id).kind != 0 }

func (r record) isFalse(id int16) bool { return r.field(id).kind == thriftFalse }

func (r record) int(id int16) int64 {
	f := r.field(id)
	if f.kind < thriftI16 || f.kind > thriftI64 {
		return 0
	}
	i, _ := binary.Varint(f.raw)
	return i
}

func (r record) bytes(id int16) []byte {
	f := r.field(id)
	if f.kind != thriftBinary {
		return nil
	}
	_, n := binary.Uvarint(f.raw)
	return f.raw[n:]
}

func (r record) record(id int16) record {
	if f := r.field(id); f.kind == thriftStruct {
		return recordOf(f.raw)
	}
	return nil
}

// structs yields the encoded elements of a list of structs.
func (r record) structs(id int16) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		f := r.field(id)
		if f.kind != thriftList {
			return
		}
		in := thriftReader{rest: f.raw}
		for kind, n := in.listHeader(); kind == thriftStruct && n > 0; n-- {
			start := in.rest
			in.fields(nil, 0)
			if !yield(start[:len(start)-len(in.rest)]) {
				return
			}
		}
	}
}

// only returns a copy of r with no other fields than these.
func (r record) only(ids ...int16) record {
	return slices.DeleteFunc(slices.Clone(r), func(f field) bool { return !slices.Contains(ids, f.id) })
}

// without returns a copy of r that lacks these fields.
func (r record) without(ids ...int16) record {
	return slices.DeleteFunc(slices.Clone(r), func(f field) bool { return slices.Contains(ids, f.id) })
}

// with returns a copy of r with these fields added or replaced.
func (r record) with(fields ...field) record {
	out := slices.Clone(fields)
	for _, f := range r {
		if !record(fields).has(f.id) {
			out = append(out, f)
		}
	}
	slices.SortStableFunc(out, func(a, b field) int { return int(a.id) - int(b.id) })
	return out
}

func (r record) encode() []byte {
	var out []byte
	last := 0
	for _, f := range r {
		if step := int(f.id) - last; step > 0 && step <= 15 {
			out = append(out, byte(step)<<4|f.kind)
		} else {
			out = binary.AppendVarint(append(out, f.kind), int64(f.id))
		}
		out, last = append(out, f.raw...), int(f.id)
	}
	return append(out, 0)
}

func i32Field[T ~int | ~int32](id int16, i T) field {
	return field{id, thriftI32, binary.AppendVarint(nil, int64(i))}
}

func i64Field(id int16, i int64) field { return field{id, thriftI64, binary.AppendVarint(nil, i)} }

func boolField(id int16, b bool) field {
	if b {
		return field{id: id, kind: thriftTrue}
	}
	return field{id: id, kind: thriftFalse}
}

func bytesField(id int16, b []byte) field {
	return field{id, thriftBinary, append(binary.AppendUvarint(nil, uint64(len(b))), b...)}
}

func structField(id int16, r record) field { return field{id, thriftStruct, r.encode()} }

func listField(id int16, kind byte, elements [][]byte) field {
	raw := []byte{byte(min(len(elements), 15))<<4 | kind}
	if len(elements) >= 15 {
		raw = binary.AppendUvarint(raw, uint64(len(elements)))
	}
	for _, element := range elements {
		raw = append(raw, element...)
	}
	return field{id, thriftList, raw}
}

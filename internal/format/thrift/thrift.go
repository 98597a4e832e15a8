// Package thrift reads, edits and writes structs in Thrift's compact protocol,
// without a schema.
//
// A struct is a list of fields that ends in a zero byte. A field has an id,
// which the schema gives a meaning, a kind, such as integer or list, and a value:
//
//	+------------+------+-----------------+-------+
//	| id step    | kind | id, as a varint | value |
//	| 4 bits     | 4    | if step is 0    |       |
//	+------------+------+-----------------+-------+
//
// The id step is the distance from the id of the field before.
//
// Values stay encoded until they are asked for, so a field that the caller does
// not know is written back unchanged. Generated structs would lose such fields,
// and would allocate their lists from untrusted counts.
package thrift

import (
	"encoding/binary"
	"iter"
	"slices"
)

// The kinds of value. A boolean field has its value in its kind.
const (
	kindAbsent = iota
	kindTrue
	kindFalse
	kindByte
	kindI16
	kindI32
	kindI64
	kindDouble
	kindBinary
	kindList
	kindSet
	kindMap
	kindStruct
	kindUUID
)

const (
	// stopByte ends a struct.
	stopByte = 0
	// maxIDStep is the largest step that fits beside a field's kind.
	maxIDStep = 15
	// longList in place of a list's length says that the length follows as a varint.
	longList = 15
)

// Struct is a list of fields. A field that is absent, or not of the kind asked for, reads as zero.
type Struct []Field

// Field is one field of a struct, with its value still encoded.
type Field struct {
	ID   int16
	kind byte
	raw  []byte
}

func (s Struct) field(id int16) Field {
	for _, f := range s {
		if f.ID == id {
			return f
		}
	}
	return Field{}
}

// Has reports whether the field is present.
func (s Struct) Has(id int16) bool { return s.field(id).kind != kindAbsent }

// IsFalse reports whether the field is present and false.
func (s Struct) IsFalse(id int16) bool { return s.field(id).kind == kindFalse }

// Int returns an integer field of 16, 32 or 64 bits.
func (s Struct) Int(id int16) int64 {
	f := s.field(id)
	if f.kind < kindI16 || f.kind > kindI64 {
		return 0
	}
	i, _ := binary.Varint(f.raw)
	return i
}

// Bytes returns a string or binary field, without copying it.
func (s Struct) Bytes(id int16) []byte {
	f := s.field(id)
	if f.kind != kindBinary {
		return nil
	}
	_, lengthBytes := binary.Uvarint(f.raw)
	return f.raw[lengthBytes:]
}

// Struct returns a field that is itself a struct.
func (s Struct) Struct(id int16) Struct {
	if f := s.field(id); f.kind == kindStruct {
		return Fields(f.raw)
	}
	return nil
}

// Structs yields the elements of a list of structs, still encoded. Use Fields to decode one.
func (s Struct) Structs(id int16) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		f := s.field(id)
		if f.kind != kindList {
			return
		}
		in := reader{rest: f.raw}
		kind, count := in.listHeader()
		if kind != kindStruct {
			return
		}
		for range count {
			start := in.rest
			in.fields(nil, 0)
			if !yield(in.readSince(start)) {
				return
			}
		}
	}
}

// Only returns a copy of s that has only these fields.
func (s Struct) Only(ids ...int16) Struct {
	return slices.DeleteFunc(slices.Clone(s), func(f Field) bool { return !slices.Contains(ids, f.ID) })
}

// Without returns a copy of s that lacks these fields.
func (s Struct) Without(ids ...int16) Struct {
	return slices.DeleteFunc(slices.Clone(s), func(f Field) bool { return slices.Contains(ids, f.ID) })
}

// With returns a copy of s with these fields added or replaced, in order of id.
func (s Struct) With(fields ...Field) Struct {
	out := slices.Clone(fields)
	for _, f := range s {
		if !Struct(fields).Has(f.ID) {
			out = append(out, f)
		}
	}
	slices.SortStableFunc(out, func(a, b Field) int { return int(a.ID) - int(b.ID) })
	return out
}

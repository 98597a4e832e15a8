package thrift

import "encoding/binary"

// Encode returns the struct in the compact protocol.
func (s Struct) Encode() []byte {
	var out []byte
	lastID := 0
	for _, f := range s {
		if step := int(f.ID) - lastID; step > 0 && step <= maxIDStep {
			out = append(out, byte(step)<<4|f.kind)
		} else {
			out = append(out, f.kind)
			out = binary.AppendVarint(out, int64(f.ID))
		}
		out = append(out, f.raw...)
		lastID = int(f.ID)
	}
	return append(out, stopByte)
}

// I32 makes a field of a 32-bit integer or an enum.
func I32[T ~int | ~int32](id int16, i T) Field {
	return Field{id, kindI32, binary.AppendVarint(nil, int64(i))}
}

// I64 makes a field of a 64-bit integer.
func I64(id int16, i int64) Field { return Field{id, kindI64, binary.AppendVarint(nil, i)} }

// Bool makes a boolean field.
func Bool(id int16, b bool) Field {
	if b {
		return Field{ID: id, kind: kindTrue}
	}
	return Field{ID: id, kind: kindFalse}
}

// Bytes makes a string or binary field.
func Bytes(id int16, b []byte) Field {
	raw := binary.AppendUvarint(nil, uint64(len(b)))
	return Field{id, kindBinary, append(raw, b...)}
}

// Nested makes a field that is itself a struct.
func Nested(id int16, s Struct) Field { return Field{id, kindStruct, s.Encode()} }

// I32List makes a field that lists 32-bit integers or enums.
func I32List[T ~int32](id int16, elements []T) Field {
	raw := listHeader(kindI32, len(elements))
	for _, element := range elements {
		raw = binary.AppendVarint(raw, int64(element))
	}
	return Field{id, kindList, raw}
}

// StructList makes a field that lists structs, each already encoded.
func StructList(id int16, elements [][]byte) Field {
	raw := listHeader(kindStruct, len(elements))
	for _, element := range elements {
		raw = append(raw, element...)
	}
	return Field{id, kindList, raw}
}

func listHeader(kind byte, count int) []byte {
	if count < longList {
		return []byte{byte(count)<<4 | kind}
	}
	return binary.AppendUvarint([]byte{longList<<4 | kind}, uint64(count))
}

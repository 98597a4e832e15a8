package thrift

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
)

func TestEncode(t *testing.T) {
	for want, s := range map[string]Struct{
		"\x00":                     nil,
		"\x15\x01\x26\x04\x00":     {I32(1, -1), I64(3, 2)},
		"\x11\x12\x00":             {Bool(1, true), Bool(2, false)},
		"\x08\x20\x02ab\x00":       {Bytes(16, []byte("ab"))},
		"\x1c\x11\x00\x00":         {Nested(1, Struct{Bool(1, true)})},
		"\x19\x25\x02\x04\x00":     {I32List(1, []int32{1, 2})},
		"\x19\x2c\x00\x11\x00\x00": {StructList(1, [][]byte{{0}, {0x11, 0}})},
	} {
		if got := s.Encode(); string(got) != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestFieldsReadBack(t *testing.T) {
	inner := Struct{I32(1, 7)}
	elements := slices.Repeat([][]byte{inner.Encode()}, longList)
	data := Struct{I64(1, -5), Bool(2, false), Bytes(3, []byte("ab")), Nested(40, inner), StructList(41, elements)}.Encode()
	s, length, err := Parse(append(data, "what follows"...))
	if err != nil || length != len(data) {
		t.Fatalf("read %d bytes of %d: %v", length, len(data), err)
	}
	if s.Int(1) != -5 || !s.IsFalse(2) || string(s.Bytes(3)) != "ab" || s.Struct(40).Int(1) != 7 {
		t.Errorf("got %v", s)
	}
	if got := slices.Collect(s.Structs(41)); !slices.EqualFunc(got, elements, bytes.Equal) {
		t.Errorf("got the elements %q", got)
	}
	if s.Has(4) || s.IsFalse(4) || s.Int(3) != 0 || s.Bytes(1) != nil || s.Struct(1) != nil {
		t.Error("a field that is absent or of another kind does not read as zero")
	}
}

func TestEditsKeepUnknownFields(t *testing.T) {
	const double, byteToByteMap = "\x1712345678", "\x1b\x01\x33kv"
	s := Fields([]byte("\x15\x02" + double + byteToByteMap + "\x00"))
	for want, edited := range map[string]Struct{
		"\x15\x04" + double + byteToByteMap + "\x11\x00": s.With(Bool(4, true), I32(1, 2)),
		"\x15\x02" + double + "\x00":                     s.Without(3),
		"\x15\x02\x00":                                   s.Only(1),
	} {
		if got := edited.Encode(); string(got) != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestParseRejectsInvalidInput(t *testing.T) {
	for name, c := range map[string]struct {
		data string
		want error
	}{
		"no stop byte":    {"\x15\x02", ErrShort},
		"a huge list":     {"\x19\xf5\xff\xff\xff\xff\x7f\x00", ErrShort},
		"an unknown kind": {"\x1f\x00", errInvalid},
		"deep nesting":    {strings.Repeat("\x1c", maxDepth+1), errInvalid},
		"too many fields": {strings.Repeat("\x11", maxFields+1), errInvalid},
	} {
		if _, _, err := Parse([]byte(c.data)); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}

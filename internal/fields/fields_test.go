package fields

import (
	"fmt"
	"testing"
)

// Indexes store hashes of these bytes, so they must never change.
func TestTheFormOfAValue(t *testing.T) {
	text, user, second := Key{}, Key{Role: "user"}, Key{Column: 1}
	for _, c := range []struct {
		parts         []part
		value, fields string
	}{
		{[]part{{text, []byte("a")}, {second, nil}, {text, []byte("b")}}, "a\nb", "{0 }a\nb"},
		{[]part{{second, []byte("c")}, {user, []byte("a")}, {user, []byte("b")}}, marker + "\x00\x04user\x03a\nb\x01\x00\x01c", "{0 user}a\nb{1 }c"},
		{[]part{{text, []byte(marker)}}, "\xff\x00fields\x00\x00\x08" + marker, "{0 }" + marker},
		{[]part{{text, nil}, {text, []byte(marker)}, {text, []byte("a")}}, marker + "\x00\x00\x0a" + marker + "\na", "{0 }" + marker + "\na"},
		{[]part{{text, []byte(marker)}, {second, []byte("a")}}, marker + "\x00\x00\x08" + marker + "\x01\x00\x01a", "{0 }" + marker + "{1 }a"},
		{[]part{{user, nil}}, "", "{0 }"},
		{nil, "", "{0 }"},
	} {
		value, isNull := (&Builder{parts: c.parts}).Value()
		fields := ""
		for key, text := range Each(value) {
			fields += fmt.Sprintf("%v%s", key, text)
		}
		if string(value) != c.value || fields != c.fields || isNull != (c.parts == nil) {
			t.Errorf("got %q with %q, null: %v; want %q", value, fields, isNull, c.value)
		}
	}
	if got := fmt.Sprintf("%x %x", AppendVector(nil, []float64{1}), AppendVector(nil, []float64{1, 0.1})); got != "0000803f04 000000000000f03f9a9999999999b93f08" {
		t.Errorf("the vectors are %s", got)
	}
}

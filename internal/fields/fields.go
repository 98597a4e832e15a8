// Package fields defines the value of a row: the bytes that hold what is compared, and nothing else.
//
// A row has a field for each compared column, or for each role if the column is a chat. An empty field is the same
// as no field. If the only field is the text of the first column, the value is just that text, so it needs no copy.
// Any other value is a marker, then for each field in order:
//
//	| column | bytes of role | role | bytes of text | text |
//
// The numbers are varints. A text that starts with the marker is always written in this second form, so a text must
// never be used as a value directly: use a Builder, or OfText. Indexes of --metric exact store a hash of the value,
// so the form must not change.
//
// A metric of vectors or hashes compares one column, and its value is that vector (see AppendVector) or hash.
package fields

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"iter"
	"slices"
	"strings"
	"unsafe"
)

// marker is not valid UTF-8, so few texts start with it.
const marker = "\xff\x00fields"

// Key identifies a field within a row.
type Key struct {
	// Column is the position among the compared columns, from 0. It is not a name, because files may name the columns differently.
	Column int
	// Role is empty unless the column is a chat.
	Role string
}

// MediaSuffix follows the role in the key of the field that stands for that role's pictures, sounds and files.
const MediaSuffix = " media"

// IsMedia reports whether the field holds a hash of files, and no text.
func (k Key) IsMedia() bool { return strings.HasSuffix(k.Role, MediaSuffix) }

// Compare orders the fields of a value.
func (k Key) Compare(other Key) int {
	return cmp.Or(cmp.Compare(k.Column, other.Column), cmp.Compare(k.Role, other.Role))
}

// Label names a field for people. A column without a name has only roles.
func (k Key) Label(columns []string) string {
	column := columns[min(k.Column, len(columns)-1)]
	switch {
	case k.Role == "" || k.Role == MediaSuffix:
		return column
	case len(columns) == 1 || column == "":
		return k.Role
	}
	return column + "/" + k.Role
}

// IsPlain reports whether a value is the text of a row's only field.
func IsPlain(value []byte) bool { return !bytes.HasPrefix(value, []byte(marker)) }

// Each yields the fields of a value in order. The keys and texts point into the value.
func Each(value []byte) iter.Seq2[Key, []byte] {
	return func(yield func(Key, []byte) bool) {
		if IsPlain(value) {
			yield(Key{}, value)
			return
		}
		rest := value[len(marker):]
		number := func() int {
			n, size := binary.Uvarint(rest)
			rest = rest[size:]
			return int(n)
		}
		sized := func() (taken []byte) {
			size := number()
			taken, rest = rest[:size], rest[size:]
			return taken
		}
		for len(rest) > 0 {
			column := number()
			role := sized()
			if !yield(Key{column, unsafe.String(unsafe.SliceData(role), len(role))}, sized()) {
				return
			}
		}
	}
}

// Bytes is the size of a value's texts.
func Bytes(value []byte) (total int) {
	for _, text := range Each(value) {
		total += len(text)
	}
	return total
}

// HasRoles reports whether a value holds a chat.
func HasRoles(value []byte) bool {
	for key := range Each(value) {
		if key.Role != "" && key.Role != MediaSuffix {
			return true
		}
	}
	return false
}

// Pair is one field of two rows.
type Pair struct {
	Key
	A, B []byte
}

// Pairs returns the fields that either of two values has.
func Pairs(a, b []byte) (pairs []Pair) {
	places := map[Key]int{}
	for key, text := range Each(a) {
		places[key] = len(pairs)
		pairs = append(pairs, Pair{Key: key, A: text})
	}
	for key, text := range Each(b) {
		if at, isShared := places[key]; isShared {
			pairs[at].B = text
		} else {
			pairs = append(pairs, Pair{Key: key, B: text})
		}
	}
	slices.SortFunc(pairs, func(a, b Pair) int { return a.Compare(b.Key) })
	return pairs
}

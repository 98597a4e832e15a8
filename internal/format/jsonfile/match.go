package jsonfile

import (
	"bytes"

	"github.com/go-faster/jx"

	"github.com/neardup/neardup/internal/format/tree"
)

// field is the best match for one column in a row. Each row is matched independently, so that the
// result does not depend on how the rows are divided among files.
type field struct {
	// kind is jx.Invalid if the row lacks the column.
	kind jx.Type
	// data is the text of a string, or the raw JSON of any other value that is not parsed into tree.
	data []byte
	// tree is a parsed list, and inEach is the rest of the column's path, to be looked up in each of its objects.
	tree   tree.Tree
	inEach []byte

	// key is the name that matched, and distance is how closely it matched.
	distance distance
	key      []byte
	// ambiguousKey is another key that differs from key only in letter case, and matches equally well.
	ambiguousKey []byte
}

// offer keeps a value unless a better match was seen. If a key is repeated the last value wins, as in most JSON readers.
func (f *field) offer(value *field) {
	ambiguousKey := f.ambiguousKey
	switch {
	case f.kind == jx.Invalid || value.distance.less(f.distance):
		ambiguousKey = nil
	case value.distance != f.distance:
		return
	case value.distance.caseChanges > 0 && !bytes.Equal(value.key, f.key):
		ambiguousKey = f.key
	}
	*f = *value
	f.ambiguousKey = ambiguousKey
}

// distance measures how much a match differs from a top-level key with exactly the column's name.
type distance struct {
	// caseChanges counts the names on the path that match only in another letter case.
	caseChanges int32
	// depth counts the steps into nested objects.
	depth int32
}

// less compares letter case first, so that an exact nested path wins over a top-level key in another case.
func (d distance) less(other distance) bool {
	return d.caseChanges < other.caseChanges || d.caseChanges == other.caseChanges && d.depth < other.depth
}

// search is the state of looking for one column within one object.
type search struct {
	// field is the column's index in finder.fields.
	field     int
	takesList bool
	// path is what is left of the column's dotted path; empty once it is found.
	path []byte
	// distance covers the part of the path that has matched so far.
	distance distance
}

// mayMatch rules out most keys by their first letter. Setting 0x20 puts an ASCII
// letter in lower case; a byte from 0x80 up is not ASCII, and is left to step.
func (s *search) mayMatch(key []byte) bool {
	return len(s.path) > 0 && len(key) > 0 && (key[0]|0x20 == s.path[0]|0x20 || key[0]|s.path[0] >= 0x80)
}

// step matches key against the start of the path. The key may itself contain dots.
func (s *search) step(key []byte) (next search, matches bool) {
	next = *s
	next.path = nil
	if string(key) == string(s.path) {
		return next, true
	}
	for end := 1; end <= len(s.path); end++ {
		endsName := end == len(s.path) || s.path[end] == '.' && end+1 < len(s.path)
		if !endsName || !bytes.EqualFold(key, s.path[:end]) {
			continue
		}
		if !bytes.Equal(key, s.path[:end]) {
			next.distance.caseChanges++
		}
		if end < len(s.path) {
			next.path = s.path[end+1:]
			next.distance.depth++
		}
		return next, true
	}
	return next, false
}

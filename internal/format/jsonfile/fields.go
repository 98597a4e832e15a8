package jsonfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-faster/jx"

	"github.com/neardup/neardup/internal/format/cell"
)

// field is the best match for one column in a row. Each row is matched by
// itself, so that the result does not depend on how rows are shared among files.
type field struct {
	// kind is jx.Invalid if the row lacks the column.
	kind jx.Type
	// data is the text of a string, and the JSON of anything else.
	data []byte

	distance int
	key      []byte
	// rival is another key that matches as well as key does, in another letter case.
	rival []byte
}

// otherCase outweighs any depth, so that an exact path beats an inexact name.
const otherCase = 1 << 20

// search is what is left of a column's dotted path; nil if the column is not sought.
type search struct {
	path []byte
	// distance grows with each step into an object and each change of letter case.
	distance int
}

type searches [cell.Roles]search

// mayMatch rules out most keys by their first letter.
func (s *search) mayMatch(key []byte) bool {
	return len(s.path) > 0 && len(key) > 0 && (key[0]|0x20 == s.path[0]|0x20 || key[0]|s.path[0] >= 0x80)
}

// step matches key against the start of the path. A key may itself hold dots.
func (s *search) step(key []byte) (rest search, whole bool) {
	if string(key) == string(s.path) {
		return search{distance: s.distance}, true
	}
	for end := 1; end <= len(s.path); end++ {
		if end < len(s.path) && s.path[end] != '.' || !bytes.EqualFold(key, s.path[:end]) {
			continue
		}
		rest.distance = s.distance
		if !bytes.Equal(key, s.path[:end]) {
			rest.distance += otherCase
		}
		if end == len(s.path) {
			return rest, true
		}
		return search{path: s.path[end+1:], distance: rest.distance + 1}, false
	}
	return search{}, false
}

// finder validates a row and picks out the columns in the same pass. It walks
// only the objects on a column's path, and leaves all else but their strings to jx.
type finder struct {
	decoder jx.Decoder
	columns searches
	fields  [cell.Roles]field
	row     []byte
	// texts holds each string of row, unescaped, at the offset that it has in row.
	texts  []byte
	mended []byte
}

func newFinder(names [cell.Roles]string) *finder {
	f := &finder{}
	for role, name := range names {
		f.columns[role].path = []byte(name)
	}
	return f
}

func (f *finder) find(row []byte) error {
	err := f.findInStrictJSON(row)
	if err == nil {
		return nil
	}
	var changed bool
	if f.mended, changed = mendPythonNumbers(f.mended[:0], row); changed {
		return f.findInStrictJSON(f.mended)
	}
	return err
}

func (f *finder) findInStrictJSON(row []byte) error {
	for role := range f.fields {
		f.fields[role].kind = jx.Invalid
	}
	f.row = row
	if len(f.texts) < len(row) {
		f.texts = make([]byte, len(row)+len(row)/4)
	}
	start := skipSpace(row, 0)
	if f.byteAt(start) != '{' {
		if jx.Valid(row) {
			return fmt.Errorf("the row is %s, not a JSON object", describe(jx.Raw(row).Type()))
		}
		return fmt.Errorf("broken JSON: %s does not start an object", cell.Excerpt(row))
	}
	end, err := f.readObject(start, &f.columns)
	if err != nil {
		return brokenJSON(err)
	}
	if skipSpace(row, end) < len(row) {
		return errors.New("broken JSON: there is more after the object; put one object on each line, with no comma after it")
	}
	return nil
}

// byteAt returns 0 past the end of the row.
func (f *finder) byteAt(at int) byte {
	if at < len(f.row) {
		return f.row[at]
	}
	return 0
}

func (f *finder) expected(what string, at int) error {
	if at >= len(f.row) {
		return io.ErrUnexpectedEOF
	}
	return fmt.Errorf("%s should come before %s", what, cell.Excerpt(f.row[at:]))
}

// readObject reads the object that opens at an offset, and returns its end.
func (f *finder) readObject(open int, sought *searches) (int, error) {
	at := skipSpace(f.row, open+1)
	if f.byteAt(at) == '}' {
		return at + 1, nil
	}
	for {
		if f.byteAt(at) != '"' {
			return 0, f.expected("a name in double quotes", at)
		}
		key, end, err := f.readString(at)
		if err != nil {
			return 0, err
		}
		if at = skipSpace(f.row, end); f.byteAt(at) != ':' {
			return 0, f.expected(`":"`, at)
		}
		if end, err = f.readMember(key, skipSpace(f.row, at+1), sought); err != nil {
			return 0, err
		}
		switch at = skipSpace(f.row, end); f.byteAt(at) {
		case ',':
			at = skipSpace(f.row, at+1)
		case '}':
			return at + 1, nil
		default:
			return 0, f.expected(`"," or "}"`, at)
		}
	}
}

func (f *finder) readString(open int) (text []byte, end int, err error) {
	text = f.texts[open+1:]
	written, read, err := unescape(text, f.row[open+1:])
	return text[:written], open + 1 + read, err
}

// readMember reads the value of key, offers it to the columns that match, and returns its end.
func (f *finder) readMember(key []byte, start int, sought *searches) (end int, err error) {
	var deeper searches
	var whole [cell.Roles]bool
	descend := false
	for role := range sought {
		if sought[role].mayMatch(key) {
			deeper[role], whole[role] = sought[role].step(key)
			descend = descend || deeper[role].path != nil
		}
	}

	var data []byte
	kind := jx.String
	switch first := f.byteAt(start); {
	case first == '"':
		data, end, err = f.readString(start)
	case first == '{' && descend:
		if end, err = f.readObject(start, &deeper); err == nil {
			kind, data = jx.Object, f.row[start:end]
		}
	default:
		f.decoder.ResetBytes(f.row[start:])
		kind = f.decoder.Next()
		data, err = f.decoder.Raw()
		end = start + len(data)
	}
	for role := range sought {
		// Whatever lies inside a null object is null too.
		if whole[role] || kind == jx.Null && deeper[role].path != nil {
			f.fields[role].offer(kind, data, key, deeper[role].distance)
		}
	}
	return end, err
}

// offer takes a value unless a better match was seen. Of a repeated key the
// last counts, as in most JSON readers.
func (f *field) offer(kind jx.Type, data, key []byte, distance int) {
	switch {
	case f.kind == jx.Invalid || distance < f.distance:
		f.rival = nil
	case distance > f.distance:
		return
	case distance >= otherCase && !bytes.Equal(key, f.key):
		f.rival = f.key
	}
	f.kind, f.data, f.key, f.distance = kind, data, key, distance
}

func describe(kind jx.Type) string {
	switch kind {
	case jx.String:
		return "text"
	case jx.Number:
		return "a number"
	case jx.Bool:
		return "true or false"
	case jx.Array:
		return "a list"
	case jx.Object:
		return "an object"
	}
	return "null"
}

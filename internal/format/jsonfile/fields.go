package jsonfile

import (
	"errors"
	"fmt"
	"io"

	"github.com/go-faster/jx"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
)

// finder validates a row and extracts the requested columns at the same time. It parses strings,
// and the objects on a column's path, itself. It uses jx to validate and skip all other values.
type finder struct {
	decoder jx.Decoder
	// searches is a stack: the searches in the row itself, then those in each object that encloses the current member.
	searches []search
	fields   []field
	// trees holds the lists that may be texts or chats.
	trees cell.Tree
	row   []byte
	// texts holds each string of row, unescaped, at the offset that it has in row.
	texts []byte
	// replaced is the buffer for replacePythonNumbers.
	replaced []byte
}

func newFinder(wants []cell.Want, kind table.Kind) *finder {
	f := &finder{fields: make([]field, len(wants))}
	for i, want := range wants {
		f.searches = append(f.searches, search{field: i, path: []byte(want.Name), takesList: want.Role == cell.Value && kind == table.Text})
	}
	return f
}

// start prepares to read a new row.
func (f *finder) start(row []byte) {
	f.row = row
	f.trees = f.trees[:0]
	if len(f.texts) < len(row) {
		f.texts = make([]byte, len(row)+len(row)/4)
	}
}

func (f *finder) find(row []byte) error {
	err := f.findInStrictJSON(row)
	if err == nil {
		return nil
	}
	var changed bool
	f.replaced, changed = replacePythonNumbers(f.replaced[:0], row)
	if changed {
		return f.findInStrictJSON(f.replaced)
	}
	return err
}

func (f *finder) findInStrictJSON(row []byte) error {
	for i := range f.fields {
		f.fields[i].kind = jx.Invalid
	}
	f.searches = f.searches[:len(f.fields)]
	f.start(row)
	start := skipSpace(row, 0)
	if f.byteAt(start) != '{' {
		if jx.Valid(row) {
			return fmt.Errorf("the row is %s, not a JSON object", kindNames[jx.Raw(row).Type()])
		}
		return fmt.Errorf("broken JSON: %s does not start an object", table.Excerpt(row))
	}
	end, err := f.readObject(start, f.searches)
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
	return fmt.Errorf("%s should come before %s", what, table.Excerpt(f.row[at:]))
}

// readObject reads the object that opens at an offset, and returns its end.
func (f *finder) readObject(open int, sought []search) (int, error) {
	return f.eachMember(open, func(key []byte, start int) (int, error) { return f.readMember(key, start, sought) })
}

// eachMember calls read for each member of an object, and returns the object's end. read returns the end of the member's value.
func (f *finder) eachMember(open int, read func(key []byte, start int) (end int, err error)) (int, error) {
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
		at = skipSpace(f.row, end)
		if f.byteAt(at) != ':' {
			return 0, f.expected(`":"`, at)
		}
		end, err = read(key, skipSpace(f.row, at+1))
		if err != nil {
			return 0, err
		}
		at = skipSpace(f.row, end)
		switch f.byteAt(at) {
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
func (f *finder) readMember(key []byte, start int, sought []search) (end int, err error) {
	outer := len(f.searches)
	descend, takesList := false, false
	for i := range sought {
		if !sought[i].mayMatch(key) {
			continue
		}
		if next, matches := sought[i].step(key); matches {
			f.searches = append(f.searches, next)
			descend = descend || len(next.path) > 0
			takesList = takesList || next.takesList
		}
	}
	matched := f.searches[outer:]

	value := field{kind: jx.String, key: key}
	first := f.byteAt(start)
	switch {
	case first == '"':
		value.data, end, err = f.readString(start)
	case first == '{' && descend:
		value.kind = jx.Object
		end, err = f.readObject(start, matched)
	case first == '[' && takesList:
		value.kind = jx.Array
		treeAt := len(f.trees)
		end, err = f.readTree(nil, start, 1)
		value.tree = f.trees[treeAt:]
	default:
		value.kind, value.data, err = f.skip(start)
		end = start + len(value.data)
	}
	for _, s := range matched {
		// Every path into a null object is null too.
		if len(s.path) == 0 || value.kind == jx.Null || value.kind == jx.Array && s.takesList {
			value.inEach, value.distance = s.path, s.distance
			f.fields[s.field].offer(&value)
		}
	}
	f.searches = f.searches[:outer]
	return end, err
}

func (f *finder) skip(start int) (kind jx.Type, raw []byte, err error) {
	f.decoder.ResetBytes(f.row[start:])
	kind = f.decoder.Next()
	raw, err = f.decoder.Raw()
	return kind, raw, err
}

package jsonfile

import (
	"errors"
	"fmt"
	"io"

	"github.com/go-faster/jx"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
)

// finder validates a row and picks out the columns in the same pass. It reads the
// objects on a column's path, and their strings, itself; jx skips all other values.
type finder struct {
	decoder jx.Decoder
	columns searches
	fields  [cell.Roles]field
	row     []byte
	// texts holds each string of row, unescaped, at the offset that it has in row.
	texts []byte
	// mended is the buffer for mendPythonNumbers.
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
	f.mended, changed = mendPythonNumbers(f.mended[:0], row)
	if changed {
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
		return fmt.Errorf("broken JSON: %s does not start an object", table.Excerpt(row))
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
	return fmt.Errorf("%s should come before %s", what, table.Excerpt(f.row[at:]))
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
		at = skipSpace(f.row, end)
		if f.byteAt(at) != ':' {
			return 0, f.expected(`":"`, at)
		}
		end, err = f.readMember(key, skipSpace(f.row, at+1), sought)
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
	first := f.byteAt(start)
	switch {
	case first == '"':
		data, end, err = f.readString(start)
	case first == '{' && descend:
		end, err = f.readObject(start, &deeper)
		if err == nil {
			kind = jx.Object
			data = f.row[start:end]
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

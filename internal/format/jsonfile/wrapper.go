package jsonfile

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/go-faster/jx"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/textfile"
	"github.com/neardup/neardup/internal/format/tree"
)

var (
	errAfterObject = errors.New("there is more after the end of the object that holds the rows")
	errNotMember   = errors.New(`broken JSON: a name in double quotes and ":" should come here`)
	errNotWrapper  = errors.New("the object is itself a row")
)

// wrapperCutter cuts a file that is one object. The elements of one of its lists are the rows, and all else is copied as it is.
type wrapperCutter struct {
	// want is the key of that list. If it is nil, the elements of every list are rows.
	want *string
	// key is that of the current member, with its quotes. onKey, unless nil, sees each key and may end the reading.
	key   string
	onKey func(key string) error
	// list is nil outside a list of rows.
	list           *arrayCutter
	opened, closed bool
}

func (c *wrapperCutter) Cut(data []byte, atEOF bool) (textfile.Piece, error) {
	if c.list != nil && !c.list.closed {
		return c.list.Cut(data, atEOF)
	}
	at := tree.SkipSpace(data, 0)
	switch {
	case at == len(data) && c.closed:
		return textfile.Piece{Size: at}, nil
	case at == len(data) && atEOF:
		return textfile.Piece{Indent: at}, errCutShort
	case at == len(data):
		return textfile.Piece{}, nil
	case c.closed:
		return textfile.Piece{Indent: at}, errAfterObject
	case !c.opened && data[at] == '{', c.opened && (data[at] == ',' || data[at] == '}'):
		c.opened, c.closed = true, data[at] == '}'
		return textfile.Piece{Size: at + 1}, nil
	case !c.opened || data[at] != '"':
		return textfile.Piece{Indent: at}, errNotMember
	}
	return c.cutMember(data, at, atEOF)
}

// cutMember returns a whole member, or only its key if a list of rows follows.
func (c *wrapperCutter) cutMember(data []byte, at int, atEOF bool) (textfile.Piece, error) {
	keyEnd, closed := stringEnd(data, at)
	colon := tree.SkipSpace(data, keyEnd)
	start := tree.SkipSpace(data, colon+1)
	switch {
	case (!closed || start >= len(data)) && atEOF:
		return textfile.Piece{Indent: at}, errCutShort
	case !closed || start >= len(data):
		return textfile.Piece{}, nil
	case data[colon] != ':':
		return textfile.Piece{Indent: at}, errNotMember
	}
	if c.key = string(data[at:keyEnd]); c.onKey != nil {
		if err := c.onKey(c.key); err != nil {
			return textfile.Piece{}, err
		}
	}
	if data[start] == '[' && (c.want == nil || *c.want == c.key) {
		c.list = new(arrayCutter)
		return textfile.Piece{Size: start}, nil
	}
	piece, err := cutValue(data, start, atEOF)
	piece.Row = nil
	return piece, err
}

// findWrappedList returns the key of the list that holds the rows, if the file's only object lacks the columns and the
// objects of exactly one of its lists have one. It reads the whole file, unless its start shows that it is something else.
func findWrappedList(ctx context.Context, file textfile.File, head textfile.Head, columns table.Columns) (key string, isWrapped bool) {
	text := bytes.TrimLeft(bytes.TrimPrefix(head.Text, []byte(textfile.BOM)), space)
	if end, complete := valueEnd(text, 0); !bytes.HasPrefix(text, []byte("{")) || complete && tree.SkipSpace(text, end) < len(text) {
		return "", false
	}
	if columns.Value != "" {
		columns.ID, columns.Rank, columns.Within = "", "", "" // a wrapper may have an id of its own
	}
	p := newParser(columns)
	cutter := &wrapperCutter{onKey: func(key string) error {
		for _, s := range p.searches[:len(p.wants)] {
			if _, matches := s.step([]byte(key[1 : len(key)-1])); matches {
				return errNotWrapper
			}
		}
		return nil
	}}
	const maxSampled = 1000
	sampled, hasColumn := map[string]int{}, map[string]bool{}
	sample := func(raw []byte, _ *table.Row) error {
		if sampled[cutter.key]++; !hasColumn[cutter.key] && sampled[cutter.key] <= maxSampled && p.find(raw) == nil &&
			slices.ContainsFunc(p.fields, func(f field) bool { return f.kind != jx.Invalid }) {
			hasColumn[cutter.key], key = true, cutter.key
		}
		return nil
	}
	// A file that is not one valid object is read as it would be otherwise, which reports any error.
	err := file.Scan(ctx, table.Scan{Split: file.OneSplit(head)[0]}, cutter, sample, func(*table.Row) error { return nil })
	return key, err == nil && len(hasColumn) == 1
}

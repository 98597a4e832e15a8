package jsonfile

import (
	"bytes"
	"errors"
	"strconv"

	"github.com/go-faster/jx"

	"github.com/neardup/neardup/internal/format/cell"
)

// readTree appends the value at an offset to f.trees, and returns its end.
func (f *finder) readTree(key []byte, start, depth int) (end int, err error) {
	if depth > maxDepth {
		return 0, errors.New("depth")
	}
	switch f.byteAt(start) {
	case '"':
		var text []byte
		text, end, err = f.readString(start)
		f.trees.Add(cell.String, key, text)
	case '{':
		at := f.trees.Open(cell.Object, key)
		end, err = f.eachMember(start, func(key []byte, start int) (int, error) { return f.readTree(key, start, depth+1) })
		f.trees.Close(at)
	case '[':
		at := f.trees.Open(cell.List, key)
		end, err = f.readElements(start, depth+1)
		f.trees.Close(at)
	default:
		return f.readLiteral(key, start)
	}
	if len(f.trees) > cell.MaxNodes {
		return 0, cell.ErrTooManyNodes
	}
	return end, err
}

func (f *finder) readLiteral(key []byte, start int) (end int, err error) {
	kind, raw, err := f.skip(start)
	if kind == jx.Null || string(raw) == notANumber {
		f.trees.Add(cell.Null, key, nil)
	} else {
		f.trees.Add(cell.Literal, key, cell.PlainNumber(withoutExponent(raw)))
	}
	if len(f.trees) > cell.MaxNodes {
		return 0, cell.ErrTooManyNodes
	}
	return start + len(raw), err
}

func (f *finder) readElements(open, depth int) (end int, err error) {
	at := skipSpace(f.row, open+1)
	if f.byteAt(at) == ']' {
		return at + 1, nil
	}
	for {
		if end, err = f.readTree(nil, at, depth); err != nil {
			return 0, err
		}
		at = skipSpace(f.row, end)
		switch f.byteAt(at) {
		case ',':
			at = skipSpace(f.row, at+1)
		case ']':
			return at + 1, nil
		default:
			return 0, f.expected(`"," or "]"`, at)
		}
	}
}

// withoutExponent formats a number in the same way as the Parquet and Arrow readers do.
func withoutExponent(literal []byte) []byte {
	if !bytes.ContainsAny(literal, "eE") {
		return literal
	}
	number, err := strconv.ParseFloat(string(literal), 64)
	if err != nil {
		return literal
	}
	return strconv.AppendFloat(nil, number, 'f', -1, 64)
}

// Lists parses JSON lists that another format, such as CSV, stores as the text of a cell.
type Lists struct{ finder finder }

// Parse returns a tree that is valid until the next call, or nil if text is not a JSON list.
func (l *Lists) Parse(text []byte) cell.Tree {
	f := &l.finder
	start := skipSpace(text, 0)
	if start == len(text) || text[start] != '[' {
		return nil
	}
	f.start(text)
	if end, err := f.readTree(nil, start, 1); err != nil || skipSpace(text, end) < len(text) {
		return nil
	}
	return f.trees
}

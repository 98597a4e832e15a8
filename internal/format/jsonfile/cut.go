package jsonfile

import (
	"bytes"
	"errors"

	"github.com/neardup/neardup/internal/format/textfile"
	"github.com/neardup/neardup/internal/format/tree"
)

const space = " \t\r\n"

var (
	errCutShort   = errors.New("the JSON that starts here never ends: the file is cut short, or a quote or bracket is missing")
	errUnclosed   = errors.New(`the array has no closing "]": the file is cut short`)
	errNoComma    = errors.New(`broken JSON: "," or "]" should come here`)
	errNoValue    = errors.New("broken JSON: a row should come here; remove the extra comma or bracket")
	errAfterArray = errors.New("there is more after the end of the array; keep one array in a file, or one object on each line")
	errNotArray   = errors.New("the file no longer starts with an array; it must not change during a run")
)

// arrayCutter puts each element in one piece with the comma before it, so that the array stays valid when pieces are removed.
type arrayCutter struct {
	opened, hasRow, closed bool
}

func (c *arrayCutter) Cut(data []byte, atEOF bool) (textfile.Piece, error) {
	at := tree.SkipSpace(data, 0)
	switch {
	case at == len(data) && c.closed:
		return textfile.Piece{Size: at}, nil
	case at == len(data) && atEOF:
		return textfile.Piece{Indent: at}, errUnclosed
	case at == len(data):
		return textfile.Piece{}, nil
	case c.closed:
		return textfile.Piece{Indent: at}, errAfterArray
	case !c.opened && data[at] != '[':
		return textfile.Piece{Indent: at}, errNotArray
	case !c.opened:
		c.opened = true
		return textfile.Piece{Size: at + 1}, nil
	case data[at] == ']':
		c.closed = true
		return textfile.Piece{Size: at + 1}, nil
	case c.hasRow && data[at] != ',':
		return textfile.Piece{Indent: at}, errNoComma
	}
	separator := 0
	if c.hasRow {
		separator = at + 1
	}
	piece, err := cutValue(data, tree.SkipSpace(data, separator), atEOF)
	piece.Separator = separator
	c.hasRow = c.hasRow || piece.Size > 0
	return piece, err
}

// sequenceCutter cuts objects that follow one another, as jq prints them.
type sequenceCutter struct{}

func (sequenceCutter) Cut(data []byte, atEOF bool) (textfile.Piece, error) {
	at := tree.SkipSpace(data, 0)
	switch {
	case at < len(data):
		return cutValue(data, at, atEOF)
	case atEOF:
		return textfile.Piece{Size: at}, nil
	}
	return textfile.Piece{}, nil
}

func cutValue(data []byte, start int, atEOF bool) (textfile.Piece, error) {
	end, complete := valueEnd(data, start)
	switch {
	case complete && end == start:
		return textfile.Piece{Indent: start}, errNoValue
	case complete:
		return textfile.Piece{Size: end, Row: data[start:end], Indent: start}, nil
	case atEOF:
		return textfile.Piece{Indent: start}, errCutShort
	}
	return textfile.Piece{}, nil
}

// valueEnd finds the end of a value from its quotes and brackets, without validating it. complete is false if data ends first.
func valueEnd(data []byte, at int) (end int, complete bool) {
	depth := 0
	for at < len(data) {
		c := data[at]
		switch {
		case c == '"':
			after, closed := stringEnd(data, at)
			if !closed || depth == 0 {
				return after, closed
			}
			at = after
			continue
		case c == '{' || c == '[':
			depth++
		case depth == 0 && (c == '}' || c == ']' || c == ',' || tree.IsSpace(c)):
			return at, true
		case c == '}' || c == ']':
			depth--
			if depth == 0 {
				return at + 1, true
			}
		}
		at++
	}
	return 0, false
}

// stringEnd returns the offset after the string that opens at data[open], if data holds its closing quote.
func stringEnd(data []byte, open int) (end int, closed bool) {
	for at := open + 1; ; at++ {
		next := bytes.IndexByte(data[at:], '"')
		if next < 0 {
			return 0, false
		}
		at += next
		// An odd number of backslashes before a quote escapes it.
		slashes := 0
		for data[at-1-slashes] == '\\' {
			slashes++
		}
		if slashes%2 == 0 {
			return at + 1, true
		}
	}
}

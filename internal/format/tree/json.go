package tree

import (
	"bytes"
	"fmt"
	"io"
	"strconv"

	"github.com/go-faster/jx"

	"github.com/neardup/neardup/internal/display"
)

// MaxDepth is the same limit on nesting as in jx.
const MaxDepth = 10000

// ErrTooDeep is the error for a value that is nested deeper than MaxDepth.
var ErrTooDeep = fmt.Errorf("the row is nested deeper than the limit of %d levels", MaxDepth)

// NotANumber is valid JSON that stands for NaN, which is read as null.
const NotANumber = "9e99999"

// Scanner reads the parts of one JSON text by their offsets. It parses strings, lists and objects itself, and leaves the rest to jx.
type Scanner struct {
	// Trees holds the values that ReadTree has read.
	Trees   Tree
	text    []byte
	decoder jx.Decoder
	// unescaped holds each string that was read at the offset that it has in text.
	unescaped []byte
}

// Start prepares to read a new text. All that was read before becomes invalid.
func (s *Scanner) Start(text []byte) {
	s.text, s.Trees = text, s.Trees[:0]
	if len(s.unescaped) < len(text) {
		s.unescaped = make([]byte, len(text)+len(text)/4)
	}
}

// IsSpace reports whether a byte is white space in JSON.
func IsSpace(c byte) bool { return c == ' ' || c == '\t' || c == '\r' || c == '\n' }

// SkipSpace returns the offset of the next byte that is not white space.
func SkipSpace(data []byte, at int) int {
	for at < len(data) && IsSpace(data[at]) {
		at++
	}
	return at
}

// ReadTree appends the value at an offset to s.Trees, and returns its end.
func (s *Scanner) ReadTree(key []byte, start, depth int) (end int, err error) {
	if depth > MaxDepth {
		return 0, ErrTooDeep
	}
	switch s.ByteAt(start) {
	case '"':
		var text []byte
		text, end, err = s.ReadString(start)
		s.Trees.Add(String, key, text)
	case '{':
		at := s.Trees.Open(Object, key)
		end, err = s.EachMember(start, func(key []byte, start int) (int, error) { return s.ReadTree(key, start, depth+1) })
		s.Trees.Close(at)
	case '[':
		at := s.Trees.Open(List, key)
		end, err = s.readElements(start, depth+1)
		s.Trees.Close(at)
	default:
		return s.readLiteral(key, start)
	}
	if len(s.Trees) > MaxNodes {
		return 0, ErrTooManyNodes
	}
	return end, err
}

func (s *Scanner) readLiteral(key []byte, start int) (end int, err error) {
	kind, raw, err := s.Skip(start)
	if kind == jx.Null || string(raw) == NotANumber {
		s.Trees.Add(Null, key, nil)
	} else {
		s.Trees.Add(Literal, key, PlainNumber(raw))
	}
	if len(s.Trees) > MaxNodes {
		return 0, ErrTooManyNodes
	}
	return start + len(raw), err
}

func (s *Scanner) readElements(open, depth int) (end int, err error) {
	at := SkipSpace(s.text, open+1)
	if s.ByteAt(at) == ']' {
		return at + 1, nil
	}
	for {
		if end, err = s.ReadTree(nil, at, depth); err != nil {
			return 0, err
		}
		at = SkipSpace(s.text, end)
		switch s.ByteAt(at) {
		case ',':
			at = SkipSpace(s.text, at+1)
		case ']':
			return at + 1, nil
		default:
			return 0, s.expected(`"," or "]"`, at)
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

// ByteAt returns 0 past the end of the text.
func (s *Scanner) ByteAt(at int) byte {
	if at < len(s.text) {
		return s.text[at]
	}
	return 0
}

func (s *Scanner) expected(what string, at int) error {
	if at >= len(s.text) {
		return io.ErrUnexpectedEOF
	}
	return fmt.Errorf("%s should come before %s", what, display.Quote(s.text[at:]))
}

// EachMember calls read for each member of an object, and returns the object's end. read returns the end of the member's value.
func (s *Scanner) EachMember(open int, read func(key []byte, start int) (end int, err error)) (int, error) {
	at := SkipSpace(s.text, open+1)
	if s.ByteAt(at) == '}' {
		return at + 1, nil
	}
	for {
		if s.ByteAt(at) != '"' {
			return 0, s.expected("a name in double quotes", at)
		}
		key, end, err := s.ReadString(at)
		if err != nil {
			return 0, err
		}
		at = SkipSpace(s.text, end)
		if s.ByteAt(at) != ':' {
			return 0, s.expected(`":"`, at)
		}
		end, err = read(key, SkipSpace(s.text, at+1))
		if err != nil {
			return 0, err
		}
		at = SkipSpace(s.text, end)
		switch s.ByteAt(at) {
		case ',':
			at = SkipSpace(s.text, at+1)
		case '}':
			return at + 1, nil
		default:
			return 0, s.expected(`"," or "}"`, at)
		}
	}
}

// ReadString returns the unescaped string that opens at an offset, and its end.
func (s *Scanner) ReadString(open int) (text []byte, end int, err error) {
	text = s.unescaped[open+1:]
	written, read, err := unescape(text, s.text[open+1:])
	return text[:written], open + 1 + read, err
}

// Skip validates the value at an offset, and returns it as it is written.
func (s *Scanner) Skip(start int) (kind jx.Type, raw []byte, err error) {
	s.decoder.ResetBytes(s.text[start:])
	kind = s.decoder.Next()
	raw, err = s.decoder.Raw()
	return kind, raw, err
}

// PlainNumber writes a number without an exponent or trailing zeros, as the readers of typed formats do. So 2.50 equals
// 2.5, 1.5e3 equals 1500, and 1 equals the 1.0 that pandas writes for it.
func PlainNumber(number []byte) []byte {
	number = withoutExponent(number)
	if !bytes.Contains(number, []byte(".")) || bytes.ContainsAny(number, "eE") {
		return number
	}
	return bytes.TrimSuffix(bytes.TrimRight(number, "0"), []byte("."))
}

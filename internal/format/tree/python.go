package tree

import (
	"bytes"
	"errors"
	"strconv"
	"strings"
	"unicode/utf8"
)

var errNotPython = errors.New("not a Python literal")

// readPython is ReadTree for what repr prints, which is how pandas writes a list into a CSV file. NumPy prints an
// array without commas at the top, and as array([…], dtype=object) further in.
func (s *Scanner) readPython(key []byte, start, depth int) (end int, err error) {
	switch first := s.ByteAt(start); {
	case depth > MaxDepth:
		return 0, ErrTooDeep
	case len(s.Trees) > MaxNodes:
		return 0, ErrTooManyNodes
	case first == '\'' || first == '"':
		text, end, err := s.readPythonString(start)
		s.Trees.Add(String, key, text)
		return end, err
	case first == '[':
		return s.readPythonMembers(List, key, start, ']', depth)
	case first == '(':
		return s.readPythonMembers(List, key, start, ')', depth)
	case first == '{':
		return s.readPythonMembers(Object, key, start, '}', depth)
	case bytes.HasPrefix(s.text[start:], []byte("array([")):
		if end, err = s.readPython(key, start+len("array("), depth+1); err != nil {
			return 0, err
		}
		if dtype := bytes.IndexByte(s.text[end:], ')'); dtype >= 0 {
			return end + dtype + 1, nil
		}
		return 0, errNotPython
	}
	for end = start; end < len(s.text) && strings.IndexByte(",:]}) \t\r\n", s.text[end]) < 0; {
		end++
	}
	// JSON's words are here too, because json.dumps writes NaN, which the JSON parser rejects.
	switch word := s.text[start:end]; string(word) {
	case "None", "null", "nan", "NaN":
		s.Trees.Add(Null, key, nil)
	case "True", "False", "true", "false":
		s.Trees.Add(Literal, key, bytes.ToLower(word))
	default:
		if _, err := strconv.ParseFloat(string(word), 64); err != nil {
			return 0, errNotPython
		}
		s.Trees.Add(Literal, key, PlainNumber(word))
	}
	return end, nil
}

func (s *Scanner) readPythonMembers(kind Type, key []byte, open int, closing byte, depth int) (at int, err error) {
	node := s.Trees.Open(kind, key)
	for at = SkipSpace(s.text, open+1); s.ByteAt(at) != closing; {
		var name []byte
		if kind == Object {
			if name, at, err = s.readPythonString(at); err != nil || s.ByteAt(SkipSpace(s.text, at)) != ':' {
				return 0, errNotPython
			}
			at = SkipSpace(s.text, SkipSpace(s.text, at)+1)
		}
		if at, err = s.readPython(name, at, depth+1); err != nil {
			return 0, err
		}
		if at = SkipSpace(s.text, at); s.ByteAt(at) == ',' {
			at = SkipSpace(s.text, at+1)
		}
	}
	s.Trees.Close(node)
	return at + 1, nil
}

// readPythonString is like ReadString. No escape is shorter than what it stands for, so the result fits in its place.
func (s *Scanner) readPythonString(open int) (text []byte, end int, err error) {
	quote := s.ByteAt(open)
	if quote != '\'' && quote != '"' {
		return nil, 0, errNotPython
	}
	text, rest := s.unescaped[open:open], s.text[open+1:]
	for closing := -1; ; {
		if closing < 0 {
			if closing = bytes.IndexByte(rest, quote); closing < 0 {
				return nil, 0, errNotPython
			}
		}
		slash := bytes.IndexByte(rest[:closing], '\\')
		if slash < 0 {
			return append(text, rest[:closing]...), len(s.text) - len(rest) + closing + 1, nil
		}
		var size int
		if text, size = appendPythonEscape(append(text, rest[:slash]...), rest[slash:]); size == 0 {
			return nil, 0, errNotPython
		}
		rest, closing = rest[slash+size:], closing-slash-size
	}
}

// appendPythonEscape reads the escape at the start of src, which has at least two bytes. Its size is 0 if it is not valid.
func appendPythonEscape(dst, src []byte) (_ []byte, size int) {
	switch c := src[1]; {
	case c == '\'':
		return append(dst, c), 2
	case simpleEscapes[c] != 0:
		return append(dst, simpleEscapes[c]), 2
	case c == 'u':
		written, read := unescapeUnits(dst[len(dst):cap(dst)], src)
		return dst[:len(dst)+written], read
	case c == 'x' || c == 'U':
		size = map[byte]int{'x': 4, 'U': 10}[c]
		if code, err := strconv.ParseUint(string(src[2:min(size, len(src))]), 16, 31); err == nil && size <= len(src) {
			return utf8.AppendRune(dst, rune(code)), size
		}
	}
	return dst, 0
}

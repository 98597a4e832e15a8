package tree

import (
	"encoding/binary"
	"errors"
	"io"
	"math/bits"
	"unicode/utf16"
	"unicode/utf8"
)

var (
	errControl   = errors.New(`a string holds a raw tab, line break or other control character, which must be escaped (\t, \n)`)
	errBadEscape = errors.New(`a string holds an unknown escape; a backslash must be written \\`)
)

var simpleEscapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// hexDigits holds the value of each hex digit, and -1 for any other byte. The sign
// survives shifting and ORing, so that four digits are checked with one test.
var hexDigits = func() (digits [256]int8) {
	for c := range digits {
		digits[c] = -1
	}
	for value, c := range "0123456789abcdef" {
		digits[c] = int8(value)
	}
	for value, c := range "ABCDEF" {
		digits[c] = int8(10 + value)
	}
	return digits
}()

// unescape reads a string from src, which starts after the opening quote, into dst, which is at
// least as long. It returns the length of the text and the number of bytes read, including the
// closing quote. Invalid UTF-8 is copied unchanged, and a lone surrogate becomes U+FFFD.
//
// Most bytes of a corpus are inside strings. jx reads those one at a time, and this function reads eight.
func unescape(dst, src []byte) (written, read int, err error) {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for {
		// Storing a whole word is safe: the text is never longer than what was read.
		for read+8 <= len(src) {
			word := binary.LittleEndian.Uint64(src[read : read+8])
			binary.LittleEndian.PutUint64(dst[written:written+8], word)
			// Set the high bit of each control character, quote and backslash. A borrow may
			// set it in later bytes too, but only the first one is used.
			special := ((word - ' '*ones) | ((word ^ '"'*ones) - ones) | ((word ^ '\\'*ones) - ones)) &^ word & highs
			if special != 0 {
				plain := bits.TrailingZeros64(special) >> 3
				written += plain
				read += plain
				break
			}
			written += 8
			read += 8
		}
		if read == len(src) {
			return 0, 0, io.ErrUnexpectedEOF
		}
		c := src[read]
		switch {
		case c == '"':
			return written, read + 1, nil
		case c < ' ':
			return 0, 0, errControl
		case c != '\\':
			dst[written] = c
			written++
			read++
		case read+1 == len(src):
			return 0, 0, io.ErrUnexpectedEOF
		case simpleEscapes[src[read+1]] != 0:
			dst[written] = simpleEscapes[src[read+1]]
			written++
			read += 2
		default:
			n, used := unescapeUnits(dst[written:], src[read:])
			if used == 0 {
				return 0, 0, errBadEscape
			}
			written += n
			read += used
		}
	}
}

// unescapeUnits reads consecutive \uXXXX escapes, which is how Python writes all text that is not ASCII.
func unescapeUnits(dst, src []byte) (written, read int) {
	for {
		r := escapedUnit(src[read:])
		if r < 0 {
			return written, read
		}
		read += 6
		if utf16.IsSurrogate(r) {
			r = utf16.DecodeRune(r, escapedUnit(src[read:]))
			if r != utf8.RuneError {
				read += 6
			}
		}
		written += utf8.EncodeRune(dst[written:], r)
	}
}

// escapedUnit returns the UTF-16 unit of the \uXXXX that starts src. If there is none, the result
// is negative, which utf16.DecodeRune rejects as the second half of a pair.
func escapedUnit(src []byte) rune {
	if len(src) < 6 || src[0] != '\\' || src[1] != 'u' {
		return -1
	}
	return rune(hexDigits[src[2]])<<12 | rune(hexDigits[src[3]])<<8 | rune(hexDigits[src[4]])<<4 | rune(hexDigits[src[5]])
}

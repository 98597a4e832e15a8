// Package cell reads the values that JSON and CSV spell alike, and holds the
// messages about columns that the two formats share.
package cell

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strconv"
	"unsafe"

	"github.com/neardup/neardup/internal/format/table"
)

// AppendHex appends the bytes that hex text spells, with or without "0x".
func AppendHex(dst, text []byte) ([]byte, error) {
	digits := bytes.TrimSpace(text)
	if len(digits) >= 2 && digits[0] == '0' && (digits[1] == 'x' || digits[1] == 'X') {
		digits = digits[2:]
	}
	out, err := hex.AppendDecode(dst, digits)
	if err != nil || len(digits) == 0 {
		return dst, fmt.Errorf("holds %s, which is not an even number of hex digits", Excerpt(text))
	}
	return out, nil
}

// AppendInteger appends a signed or unsigned decimal integer as 8 big-endian bytes.
func AppendInteger(dst, text []byte) ([]byte, error) {
	var bits uint64
	var err error
	digits := bytes.TrimSpace(text)
	if bytes.HasPrefix(digits, []byte("-")) {
		var signed int64
		signed, err = strconv.ParseInt(string(digits), 10, 64)
		bits = uint64(signed)
	} else {
		bits, err = strconv.ParseUint(string(digits), 10, 64)
	}
	if err != nil {
		return dst, fmt.Errorf("holds %s, which is not a 64-bit integer", Excerpt(text))
	}
	return binary.BigEndian.AppendUint64(dst, bits), nil
}

// Rank reads a number or a date.
func Rank(text []byte) (table.Number, error) {
	// ParseNumber keeps no reference to its argument, so it need not be copied.
	n, ok := table.ParseNumber(unsafe.String(unsafe.SliceData(text), len(text)))
	if !ok {
		return n, fmt.Errorf("holds %s, which is neither a number like 1234.5 nor a date like 2024-12-31", Excerpt(text))
	}
	return n, nil
}

// Excerpt quotes the start of text so that it is safe to print.
func Excerpt(text []byte) string {
	const shown = 40
	if len(text) > shown {
		return strconv.Quote(string(bytes.ToValidUTF8(text[:shown], nil))) + "…"
	}
	return strconv.Quote(string(text))
}

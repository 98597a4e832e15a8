// Package cell reads the values that JSON and CSV spell alike, and words what
// both have to say about columns.
package cell

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strconv"
	"unsafe"

	"github.com/go-faster/jx"

	"github.com/neardup/neardup/internal/format/table"
)

// ErrNotFinite is a list of numbers, so of the right type, that cannot be compared.
var ErrNotFinite = errors.New("holds NaN, an infinity or a null among its numbers")

var errNotVector = errors.New("is not a list of numbers")

// Vectors reads JSON arrays of numbers, reusing its memory.
type Vectors struct {
	decoder jx.Decoder
	numbers []float64
}

// maxDimensions keeps a row of "0," from growing fourfold in memory without bound.
const maxDimensions = 1 << 24

// Append appends the vector that text spells, in the form of table.AppendVector.
func (v *Vectors) Append(dst, text []byte) ([]byte, error) {
	v.numbers = v.numbers[:0]
	v.decoder.ResetBytes(text)
	err := v.decoder.Arr(v.readNumber)
	switch {
	case err == nil && atEnd(&v.decoder):
		return table.AppendVector(dst, v.numbers), nil
	case len(v.numbers) == maxDimensions:
		return dst, fmt.Errorf("has more than the limit of %d numbers", maxDimensions)
	case errors.Is(err, ErrNotFinite) || spellsNotFinite(text):
		return dst, ErrNotFinite
	}
	return dst, errNotVector
}

func (v *Vectors) readNumber(d *jx.Decoder) error {
	if kind := d.Next(); kind == jx.Null {
		return ErrNotFinite
	} else if kind != jx.Number || len(v.numbers) == maxDimensions {
		return errNotVector
	}
	raw, err := d.Raw()
	if err != nil {
		return err
	}
	// Unlike the scanner's own conversion this rounds correctly, so a vector
	// has the same bits here as in Parquet.
	x, err := strconv.ParseFloat(string(raw), 64)
	if err != nil {
		return ErrNotFinite
	}
	v.numbers = append(v.numbers, x)
	return nil
}

func spellsNotFinite(text []byte) bool {
	if !bytes.HasPrefix(text, []byte("[")) || bytes.ContainsRune(text, '"') {
		return false
	}
	for _, token := range []string{"NaN", "nan", "Inf", "inf"} {
		if bytes.Contains(text, []byte(token)) {
			return true
		}
	}
	return false
}

// AppendHex appends the bytes that hex text spells, with or without "0x".
func AppendHex(dst, text []byte) ([]byte, error) {
	digits := bytes.TrimSpace(text)
	if len(digits) >= 2 && digits[0] == '0' && digits[1]|0x20 == 'x' {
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
	if digits := bytes.TrimSpace(text); bytes.HasPrefix(digits, []byte("-")) {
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

// atEnd reports whether only white space is left to d.
func atEnd(d *jx.Decoder) bool {
	return d.Next() == jx.Invalid && d.Skip() == io.EOF //nolint:errorlint // a wrapped EOF comes from inside a further value
}

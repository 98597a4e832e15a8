package cell

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"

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

// maxDimensions bounds the memory of a huge list: each "0," takes 8 bytes once read.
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
	kind := d.Next()
	if kind == jx.Null {
		return ErrNotFinite
	}
	if kind != jx.Number || len(v.numbers) == maxDimensions {
		return errNotVector
	}
	raw, err := d.Raw()
	if err != nil {
		return err
	}
	// Unlike jx's own conversion this rounds correctly, so a vector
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

// atEnd reports whether only white space is left to d.
func atEnd(d *jx.Decoder) bool {
	return d.Next() == jx.Invalid && d.Skip() == io.EOF //nolint:errorlint // a wrapped EOF comes from inside a further value
}

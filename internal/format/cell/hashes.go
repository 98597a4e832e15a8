package cell

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/neardup/neardup/internal/display"
)

var errDecimal = errors.New("is a decimal integer, but the hashes before it are in hex")

func cutHexMark(text []byte) (digits []byte, isMarked bool) {
	if len(text) >= 2 && text[0] == '0' && (text[1] == 'x' || text[1] == 'X') {
		return text[2:], true
	}
	return text, false
}

func appendHash(dst, text []byte, isDecimal bool) ([]byte, error) {
	digits, isMarked := cutHexMark(text)
	if isDecimal && !isMarked {
		return appendInteger(dst, text)
	}
	out, err := hex.AppendDecode(dst, digits)
	if err == nil && len(digits) > 0 {
		return out, nil
	}
	if _, err := appendInteger(nil, text); err == nil {
		return dst, fmt.Errorf("holds %s, which %w", display.Quote(text), errDecimal)
	}
	return dst, fmt.Errorf("holds %s, which is not an even number of hex digits", display.Quote(text))
}

// appendInteger appends a signed or unsigned decimal integer as 8 big-endian bytes.
func appendInteger(dst, text []byte) ([]byte, error) {
	var bits uint64
	var err error
	if bytes.HasPrefix(text, []byte("-")) {
		var signed int64
		signed, err = strconv.ParseInt(asString(text), 10, 64)
		bits = uint64(signed)
	} else {
		bits, err = strconv.ParseUint(asString(text), 10, 64)
	}
	if err != nil {
		return dst, fmt.Errorf("holds %s, which is not a 64-bit integer", display.Quote(text))
	}
	return binary.BigEndian.AppendUint64(dst, bits), nil
}

// appendBytes appends a hash that is given as a list of signed or unsigned bytes.
func appendBytes(dst []byte, numbers []float64) ([]byte, error) {
	for _, x := range numbers {
		if x != math.Trunc(x) || x < math.MinInt8 || x > math.MaxUint8 {
			return dst, fmt.Errorf("holds %v in its list, which is not a byte", x)
		}
		dst = append(dst, byte(int(x)))
	}
	return dst, nil
}

// Spellings counts how many hashes in a sample look like hex, and how many like decimal integers.
type Spellings struct{ onlyHex, onlyDecimal, likelyHex, likelyDecimal int }

// Add counts the text of one hash.
func (s *Spellings) Add(text []byte) {
	const hexDigits, decimalDigits = 16, 20 // of 64 bits
	text = bytes.TrimSpace(text)
	_, decimalErr := appendInteger(nil, text)
	_, hexErr := appendHash(nil, text, false)
	switch {
	case decimalErr != nil && hexErr != nil:
	case decimalErr != nil:
		s.onlyHex++
	case hexErr != nil:
		s.onlyDecimal++
	case len(text) == hexDigits || text[0] == '0' && len(text) != decimalDigits:
		s.likelyHex++
	default:
		s.likelyDecimal++
	}
}

// Merge adds the counts of other.
func (s *Spellings) Merge(other Spellings) {
	s.onlyHex += other.onlyHex
	s.onlyDecimal += other.onlyDecimal
	s.likelyHex += other.likelyHex
	s.likelyDecimal += other.likelyDecimal
}

// AreDecimal reports whether one file's hashes are decimal. If they are ambiguous, the counts of all files decide.
func (s Spellings) AreDecimal(all Spellings) bool {
	if s.onlyDecimal != s.onlyHex || s == (Spellings{}) {
		return s.onlyDecimal > s.onlyHex
	}
	return all.onlyDecimal+all.likelyDecimal > all.onlyHex+all.likelyHex
}

package cell

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
)

// ErrNotFinite is the error for a list that has the right type but cannot be compared.
var ErrNotFinite = errors.New("holds NaN, an infinity or a null among its numbers")

var (
	errNotVector = errors.New("is not a list of numbers")
	errAbridged  = errors.New(`is a list that NumPy shortened with "..."; write the file again from .tolist()`)
)

// MaxNumbers limits the memory of one list. A number takes 8 bytes, but may be as short as "0," in the file.
const MaxNumbers = 1 << 24

// ErrTooManyNumbers is the error for a list longer than MaxNumbers.
var ErrTooManyNumbers = fmt.Errorf("has more than the limit of %d numbers", MaxNumbers)

func allFinite(numbers []float64) bool {
	for _, x := range numbers {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return false
		}
	}
	return true
}

// appendNumbers reads a list as JSON, Python, NumPy, PyTorch or PostgreSQL print it.
func appendNumbers(numbers []float64, text []byte) ([]float64, error) {
	rest, isEnclosed := insideBrackets(text)
	// If there is any comma, only commas separate numbers, so that "0,5 0,25" is not read as four numbers.
	hasCommas := bytes.IndexByte(rest, ',') >= 0
	for len(rest) > 0 {
		if len(numbers) == MaxNumbers {
			return numbers, ErrTooManyNumbers
		}
		var word []byte
		var more bool
		word, rest, more = cutWord(rest, hasCommas)
		x, err := parseNumber(word)
		if err != nil {
			return numbers, err
		}
		if more && len(rest) == 0 {
			return numbers, errNotVector
		}
		numbers = append(numbers, x)
	}
	// Without brackets, one number is probably an id, and two may be one number with a decimal comma.
	const minWithoutBrackets = 3
	if !isEnclosed && len(numbers) < minWithoutBrackets {
		return numbers, errNotVector
	}
	return numbers, nil
}

func insideBrackets(text []byte) (inside []byte, isEnclosed bool) {
	if bytes.HasPrefix(text, []byte("array([")) || bytes.HasPrefix(text, []byte("tensor([")) {
		open := bytes.IndexByte(text, '[')
		text = text[open:max(bytes.LastIndexByte(text, ']')+1, open+1)]
	}
	// A matrix with one row has two pairs of brackets.
	for range 2 {
		if len(text) < 2 {
			break
		}
		switch [2]byte{text[0], text[len(text)-1]} {
		case [2]byte{'[', ']'}, [2]byte{'(', ')'}, [2]byte{'{', '}'}:
			text = bytes.TrimSpace(text[1 : len(text)-1])
			isEnclosed = true
		}
	}
	return text, isEnclosed
}

// cutWord splits off the first number. The text must not start or end with white space.
func cutWord(text []byte, atComma bool) (word, rest []byte, more bool) {
	var end int
	if atComma {
		end = bytes.IndexByte(text, ',')
	} else {
		end = bytes.IndexAny(text, " \t\r\n")
	}
	if end < 0 {
		return text, nil, false
	}
	return bytes.TrimSpace(text[:end]), bytes.TrimSpace(text[end+1:]), true
}

func parseNumber(word []byte) (float64, error) {
	// NumPy 2 prints an element of a Python list as np.float32(0.5).
	if bytes.HasPrefix(word, []byte("np.")) && bytes.HasSuffix(word, []byte(")")) {
		_, word, _ = bytes.Cut(word[:len(word)-1], []byte("("))
	}
	x, err := strconv.ParseFloat(asString(word), 64)
	switch {
	case err == nil:
		return x, nil
	case errors.Is(err, strconv.ErrRange), bytes.EqualFold(word, []byte("null")), string(word) == "None":
		return 0, ErrNotFinite
	case string(word) == "...":
		return 0, errAbridged
	}
	return 0, errNotVector
}

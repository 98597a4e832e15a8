package jsonfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
)

// maxDepth is the scanner's own limit.
const maxDepth = 10000

// brokenJSON keeps only the cause of a scanner's error, which is wrapped once for each level of nesting.
func brokenJSON(err error) error {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	switch {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("broken JSON: the row ends too early")
	case strings.HasPrefix(err.Error(), "depth"):
		return fmt.Errorf("the row is nested deeper than the limit of %d levels", maxDepth)
	}
	return fmt.Errorf("broken JSON: %w", err)
}

// Python writes NaN and Infinity, which JSON lacks. They must not spoil a row
// from a field that nobody asked for, so they are read as numbers out of range.
const (
	notANumber = "9e99999"
	infinity   = "1e99999"
)

// mendPythonNumbers appends row with those words replaced, if it has any outside its strings.
func mendPythonNumbers(dst, row []byte) (mended []byte, changed bool) {
	copied := 0
	for at := 0; at >= 0 && at < len(row); {
		var word, number string
		switch {
		case row[at] == '"':
			at = stringEnd(row, at)
			continue
		case at == 0 || !strings.ContainsRune(":,[-"+space, rune(row[at-1])):
		case bytes.HasPrefix(row[at:], []byte("NaN")):
			word, number = "NaN", notANumber
		case bytes.HasPrefix(row[at:], []byte("Infinity")):
			word, number = "Infinity", infinity
		}
		if word != "" {
			// The space keeps digits that follow from joining the number.
			dst = append(append(append(dst, row[copied:at]...), number...), ' ')
			copied = at + len(word)
		}
		at++
	}
	if copied == 0 {
		return dst, false
	}
	return append(dst, row[copied:]...), true
}

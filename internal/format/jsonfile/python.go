package jsonfile

import (
	"bytes"
	"strings"
)

// Python writes NaN and Infinity, which JSON lacks. They must not spoil a row
// from a field that nobody asked for, so a row that has them is read again with
// these valid numbers, both beyond float64, in their place.
const (
	notANumber = "9e99999"
	infinity   = "1e99999"
)

// mendPythonNumbers appends row with those words replaced, if it has any outside its strings.
func mendPythonNumbers(dst, row []byte) (mended []byte, changed bool) {
	copied := 0
	for at := 0; at < len(row); {
		if row[at] == '"' {
			end, closed := stringEnd(row, at)
			if !closed {
				break
			}
			at = end
			continue
		}
		var word, number string
		switch {
		case at == 0 || !strings.ContainsRune(":,[-"+space, rune(row[at-1])):
			// No value can start here.
		case bytes.HasPrefix(row[at:], []byte("NaN")):
			word, number = "NaN", notANumber
		case bytes.HasPrefix(row[at:], []byte("Infinity")):
			word, number = "Infinity", infinity
		}
		if word != "" {
			dst = append(dst, row[copied:at]...)
			dst = append(dst, number...)
			dst = append(dst, ' ') // keeps digits that follow from joining the number
			copied = at + len(word)
		}
		at++
	}
	if copied == 0 {
		return dst, false
	}
	return append(dst, row[copied:]...), true
}

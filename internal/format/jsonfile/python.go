package jsonfile

import (
	"bytes"
	"strings"

	"github.com/neardup/neardup/internal/format/tree"
)

// Python writes NaN and Infinity, which are not JSON. They should not make a row bad if they are in an unused
// column, so such a row is parsed again with these stand-ins, which are valid JSON but too large for a float64.
const (
	notANumber = tree.NotANumber
	infinity   = "1e99999"
)

// replacePythonNumbers appends row with NaN and Infinity replaced outside strings. It appends nothing if there are none.
func replacePythonNumbers(dst, row []byte) (replaced []byte, changed bool) {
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

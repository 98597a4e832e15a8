// Package display formats text for people. It escapes what is unsafe in a terminal, shortens long texts, and shows the
// differences between two texts word by word.
package display

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Line escapes everything that could move a terminal's cursor, change its state or reorder its text: control
// characters, direction marks and invalid bytes.
func Line(text string) string { return escape(text, "") }

// Lines is Line, but keeps line breaks and tabs.
func Lines(text string) string { return escape(strings.ReplaceAll(text, "\r\n", "\n"), "\n\t") }

func escape(text, kept string) string {
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case size == 1 && (r == utf8.RuneError || unicode.IsControl(r)) && !strings.ContainsRune(kept, r):
			fmt.Fprintf(&out, `\x%02x`, text[0])
		case size > 1 && unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp):
			fmt.Fprintf(&out, `\u%04x`, r)
		default:
			out.WriteString(text[:size])
		}
		text = text[size:]
	}
	return out.String()
}

// Start returns the first characters of a text on one line, followed by an ellipsis if the text is longer.
func Start(text string, characters int) string {
	var out []rune
	for word := range strings.FieldsSeq(text) {
		if len(out) > 0 {
			out = append(out, ' ')
		}
		for _, r := range word {
			if len(out) >= characters {
				return Line(string(out)) + "…"
			}
			out = append(out, r)
		}
	}
	return Line(string(out))
}

// Quote quotes the start of text so that it is safe to print.
func Quote(text []byte) string {
	const shown = 40
	if len(text) > shown {
		return strconv.Quote(strings.ToValidUTF8(string(text[:shown]), "")) + "…"
	}
	return strconv.Quote(string(text))
}

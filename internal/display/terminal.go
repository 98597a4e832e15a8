package display

import (
	"io"
	"os"
	"strings"

	"golang.org/x/term"
)

// IsTerminal reports whether w is a terminal that can draw.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// Join joins pieces, with marks around those that differ. The marks are in colour if the text is for a terminal w.
func Join(w io.Writer, pieces []Piece, lineBreak string) string {
	marks := map[Kind][2]string{
		OnlyA: {"[-", "-]"}, OnlyB: {"{+", "+}"}, Elided: {"[… ", " …] "}, Marked: {"[[", "]]"},
		ElidedA: {"[-[… ", " …]-] "}, ElidedB: {"{+[… ", " …]+} "},
	}
	if IsTerminal(w) && os.Getenv("NO_COLOR") == "" {
		for kind, colour := range map[Kind]string{OnlyA: "31", OnlyB: "32", Elided: "2", Marked: "33"} {
			marks[kind] = [2]string{"\x1b[" + colour + "m" + marks[kind][0], marks[kind][1] + "\x1b[0m"}
		}
	}
	var joined strings.Builder
	for _, piece := range pieces {
		text := Lines(piece.Text)
		words := strings.TrimRight(text, " \n\t")
		joined.WriteString(marks[piece.Kind][0] + words + marks[piece.Kind][1] + text[len(words):])
	}
	return strings.ReplaceAll(joined.String(), "\n", lineBreak)
}

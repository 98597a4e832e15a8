package deduplicate

import (
	"bytes"
	"cmp"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
)

// A pair whose two texts have more than foldedBytes shows only its start. A line break counts as lineBytes.
const foldedBytes, lineBytes = 1200, 40

type pairExample struct {
	removal
	Fields []fieldDiff
	// Folded is the start of the removed row, if the pair is too long to show unasked.
	Folded string
	isRead bool
}

func (p *pairExample) show(kept, removed []byte, columns []string) {
	p.Fields = diffFields(kept, removed, columns)
	length := 0
	for _, field := range p.Fields {
		for _, piece := range field.Diff {
			room := len(piece.Text) + lineBytes*strings.Count(piece.Text, "\n")
			if piece.Kind == display.Same {
				room *= 2 // it stands on both sides
			}
			length += room
		}
	}
	if length > foldedBytes {
		p.Folded = cmp.Or(display.Preview(removed, columns, previewCharacters/2), "…")
	}
}

// fieldDiff has the kept row as its first text. Label is empty for a row's only field.
type fieldDiff struct {
	Label string
	Diff  []display.Piece
}

// diffFields puts the fields that differ first, and shows little of the others.
func diffFields(kept, removed []byte, columns []string) (diffs []fieldDiff) {
	const maxFields, sameBytes = 6, 200
	if len(columns) == 1 && fields.IsPlain(kept) && fields.IsPlain(removed) {
		return []fieldDiff{{Diff: display.Diff(string(kept), string(removed), diffBytes)}}
	}
	pairs := fields.Pairs(kept, removed)
	var same []fieldDiff
	for _, f := range pairs {
		if bytes.Equal(f.A, f.B) {
			same = append(same, fieldDiff{f.Label(columns) + ", the same in both", []display.Piece{{Kind: display.Same, Text: display.Start(string(f.A), sameBytes)}}})
		} else if len(diffs) < maxFields {
			diffs = append(diffs, fieldDiff{f.Label(columns), display.Diff(string(f.A), string(f.B), diffBytes/min(len(pairs), 3))})
		}
	}
	return append(diffs, same[:min(len(same), maxFields-len(diffs))]...)
}

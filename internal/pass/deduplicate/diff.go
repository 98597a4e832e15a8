package deduplicate

import (
	"bytes"
	"cmp"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
)

// The report collapses a pair whose texts take more than foldedBytes. A line break counts as lineBytes.
const foldedBytes, lineBytes = 1200, 40

type pairExample struct {
	removal
	Fields []fieldDiff
	// Folded is the start of the removed row, which is shown while a long pair is collapsed.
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
				room *= 2 // it is shown on both sides
			}
			length += room
		}
	}
	if length > foldedBytes {
		p.Folded = cmp.Or(display.Preview(removed, columns, previewCharacters/2), "…")
	}
}

// fieldDiff compares one field of the kept row (the first text) and the removed row. Label is empty if the row has only one field.
type fieldDiff struct {
	Label string
	Diff  []display.Piece
}

// diffFields lists the fields that differ first, and then the start of those that are equal.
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

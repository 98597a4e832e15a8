package display

import (
	"slices"
	"testing"

	"github.com/neardup/neardup/internal/testkit"
)

func TestDifferencesAreWholeWords(t *testing.T) {
	for texts, want := range map[[2]string][]Piece{
		{"the ferry leaves at nine", "the ferry left at nine sharp"}: {{Same, "the ferry "}, {OnlyA, "leaves "}, {OnlyB, "left "}, {Same, "at nine "}, {OnlyB, "sharp"}},
		{"今天下雨了", "今天下雪了"}:                                           {{Same, "今天下"}, {OnlyA, "雨"}, {OnlyB, "雪"}, {Same, "了"}},
		{"", "\xff"}:                                                 {{OnlyB, "\xff"}},
	} {
		if got := Diff(texts[0], texts[1], 1000); !slices.Equal(got, want) {
			t.Errorf("%q: got %q", texts, got)
		}
	}
}

func TestLongTextsGiveAShortDiffThatShowsTheChange(t *testing.T) {
	w := testkit.NewWriter(1)
	start, end := w.Words(100_000), w.Words(100_000)
	for name, other := range map[string]string{"one change": testkit.Text(start, []string{"new"}, end), "all different": testkit.Text(end, start)} {
		pieces, size := Diff(testkit.Text(start, end), other, 2000), 0
		for _, piece := range pieces {
			size += len(piece.Text)
		}
		if size > 4000 || !slices.ContainsFunc(pieces, func(p Piece) bool { return p.Kind == OnlyB }) {
			t.Errorf("%s: %d bytes in %d pieces", name, size, len(pieces))
		}
	}
}

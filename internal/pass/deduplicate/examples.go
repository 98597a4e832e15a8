package deduplicate

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/report"
)

const (
	// The warnings examine up to maxSampled pairs, whose rows have at most maxSampledBytes.
	maxSampled, maxSampledBytes  = 200, 32 << 10
	diffBytes, previewCharacters = 2500, 240
	// Reading the example pairs may decode 1/readShare of the corpus, up to maxReadBytes.
	maxReadBytes, readShare = 2 << 30, 50
)

// examples are the rows that the report shows, and a sample of removals.
type examples struct {
	ByRange, ByFile []*pairList
	Clusters        []clusterExample
	// sample holds the values of some removed rows and their twins. It is empty unless the metric has shingles.
	sample [][2][]byte
}

type clusterExample struct {
	clusterSummary
	Preview string
}

// wantSample marks as many removals for reading as the budget allows, up to maxSampled.
func wantSample(r *report.Reader, all *sample) (wanted []removal) {
	for _, pair := range slices.Concat(all.Earliest, all.Random) {
		isShort := max(pair.Row.ValueBytes, pair.Twin.ValueBytes) <= maxSampledBytes
		if isShort && len(wanted) < maxSampled && !slices.Contains(wanted, pair) && r.Want(pair.Row, pair.Twin) {
			wanted = append(wanted, pair)
		}
	}
	return wanted
}

// readExamples reads the text of a few rows.
func (p *page) readExamples(ctx context.Context) error {
	r := report.NewReader(p.Signed.Index, min(max(p.Summary.Bytes/readShare, 2*report.ReadBytes), maxReadBytes))
	withText := p.WithText && p.Spec.HasFields()
	chosen := &p.Examples
	chosen.ByRange, chosen.ByFile = p.pairsByRange(), p.pairsByFile()
	choosePairs(r, p.Spec, chosen.ByRange, chosen.ByFile, withText)
	r.Budget += report.ReadBytes / 2
	for _, cluster := range p.overview.Largest {
		chosen.Clusters = append(chosen.Clusters, clusterExample{clusterSummary: cluster})
		if withText {
			r.Want(cluster.Kept)
		}
	}
	var sampled []removal
	if p.Spec.Shingle != "" {
		r.Budget += report.ReadBytes / 2
		sampled = wantSample(r, &p.overview.All)
	}
	if err := r.Read(ctx); err != nil {
		return err
	}
	for _, pair := range sampled {
		chosen.sample = append(chosen.sample, [2][]byte{r.Text(pair.Row), r.Text(pair.Twin)})
	}
	for i := 0; i < len(chosen.Clusters) && withText; i++ {
		chosen.Clusters[i].Preview = display.Preview(r.Text(chosen.Clusters[i].Kept), p.Compared.Slots(), previewCharacters)
	}
	var pairs []*pairExample
	for _, list := range slices.Concat(chosen.ByRange, chosen.ByFile) {
		pairs = append(pairs, list.Pairs...)
	}
	return parallel.Each(ctx, parallel.Cores(), len(pairs), func(i int) error {
		if pair := pairs[i]; pair.isRead {
			pair.show(r.Text(pair.Twin), r.Text(pair.Row), p.Compared.Slots())
		}
		return nil
	})
}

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

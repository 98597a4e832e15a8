package decontaminate

import (
	"cmp"
	"context"
	_ "embed"
	"slices"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/lookup"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/pass"
	"github.com/neardup/neardup/internal/report"
)

//go:embed report.html
var reportSource string

var reportTemplate = report.NewTemplate(reportSource)

// page is what report.html shows.
type page struct {
	*pass.Outcome
	MinCoverage float64
	// SetRows lists the files of --decontaminate, or if there are too many, those that removed the most rows. SetCount counts all.
	SetRows  []SetCounts
	SetCount int
	Items    []itemExample
}

type itemExample struct {
	foundItem
	Place        output.Place
	Column, Text string
	// Fields are those of the example row that cover the item.
	Fields []lookup.Passage
}

func (p *decontamination) render(ctx context.Context, o *pass.Outcome, mostFound []foundItem) (report.Part, error) {
	page := page{Outcome: o, MinCoverage: p.MinCoverage, SetRows: slices.Clone(p.counts), SetCount: len(p.counts)}
	if len(page.SetRows) > report.MaxListed {
		slices.SortStableFunc(page.SetRows, func(a, b SetCounts) int { return cmp.Compare(b.RowsRemoved, a.RowsRemoved) })
		page.SetRows = page.SetRows[:report.MaxListed]
	}
	for _, found := range mostFound {
		item := p.items.Item(found.Item)
		page.Items = append(page.Items, itemExample{foundItem: found, Place: output.Place{ID: item.ID, File: item.Path, Row: item.Row}, Column: item.ColumnName})
	}
	if o.WithText {
		if err := p.readExamples(ctx, o.Signed.Index, page.Items); err != nil {
			return report.Part{}, err
		}
	}
	return report.RenderPart(reportTemplate, page)
}

// readExamples reads each item and its example row, and marks the words that they share.
func (p *decontamination) readExamples(ctx context.Context, x *index.Index, examples []itemExample) error {
	const markedBytes, itemCharacters = 1500, 600
	if p.searched != nil {
		x = &index.Index{Corpus: *p.searched, Spans: x.Spans}
	}
	r := report.NewReader(x, 2*report.ReadBytes)
	for _, e := range examples {
		r.Want(e.Example)
	}
	if err := r.Read(ctx); err != nil {
		return err
	}
	rowAt := func(i int) (int, uint32) {
		item := p.items.Item(examples[i].Item)
		return int(item.Split), item.RowInSplit
	}
	return p.files.EachRow(ctx, len(examples), rowAt, func(i int, row *table.Row) {
		e := &examples[i]
		item := p.items.Item(e.Item)
		texts, shown := spelledOut(row.Items, int(item.Column), item.Index)
		e.Text = display.Start(shown, itemCharacters)
		e.Fields = lookup.Passages(p.searchedColumns(), p.items.Rule, r.Text(e.Example), texts, markedBytes)
	})
}

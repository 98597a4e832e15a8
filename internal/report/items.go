package report

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/output"
)

const markedBytes, itemCharacters = 1500, 600

type itemExample struct {
	output.FoundItem
	Place  output.Place
	Column string
	Text   string
	// Fields are those of the example row that cover the item.
	Fields []fieldDiff
}

// wantItems marks the rows to read, with a budget of their own.
func (r *reader) wantItems(c Content) (items []itemExample) {
	if len(c.MostFound) > 0 {
		r.budget += 2 * leastReadBytes
	}
	for _, found := range c.MostFound {
		item := c.Items.Item(found.Item)
		items = append(items, itemExample{FoundItem: found, Place: output.Place{ID: item.ID, File: item.Path, Row: item.Row}, Column: item.ColumnName})
		if c.WithText {
			r.want(found.Example)
		}
	}
	return items
}

func (r *reader) markItems(ctx context.Context, c Content, examples []itemExample) error {
	if !c.WithText {
		return nil
	}
	rowsBySplit := map[int][]uint32{}
	for _, e := range examples {
		item := c.Items.Item(e.Item)
		rowsBySplit[int(item.Split)] = append(rowsBySplit[int(item.Split)], item.RowInSplit)
	}
	for split, rows := range rowsBySplit {
		rows = slices.Compact(slices.Sorted(slices.Values(rows)))
		err := c.Evaluation.Values(ctx, split, rows, nil, func(i int, row *table.Row) error {
			for at, e := range examples {
				if item := c.Items.Item(e.Item); int(item.Split) == split && item.RowInSplit == rows[i] {
					r.markItem(c, &examples[at], contamination.TextsOf(row.Value, int(item.Column)))
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) markItem(c Content, e *itemExample, texts [][]byte) {
	e.Text = display.Start(string(bytes.Join(texts, []byte(" "))), itemCharacters)
	row, columns := r.text(e.Example), c.Compared.Names()
	for _, marked := range contamination.Mark(c.Items.Rule, row, texts, markedBytes) {
		field := fieldDiff{Diff: marked.Pieces}
		if len(columns) > 1 || marked.Role != "" {
			field.Label = marked.Label(columns)
		}
		e.Fields = append(e.Fields, field)
	}
}

// listSets keeps the sets that took the most rows, if there are too many for a page.
func (p *page) listSets() {
	p.SetRows = slices.Clone(p.Summary.Evaluation)
	if len(p.SetRows) > mostFiles {
		slices.SortStableFunc(p.SetRows, func(a, b output.EvaluationSet) int { return cmp.Compare(b.RowsRemoved, a.RowsRemoved) })
		p.SetRows = p.SetRows[:mostFiles]
	}
}

package decontaminate

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/lookup"
	"github.com/neardup/neardup/internal/output"
)

func init() { lookup.RegisterExplainer(output.ContaminatedFolder, findLeaks) }

// leakedRow counts the items that a row contains, and holds the first few.
type leakedRow struct {
	items int
	first []Leak
}

func findLeaks(ctx context.Context, o *lookup.Output, path string, isWanted func(output.Place) bool) (fates []lookup.Fate, err error) {
	const listedItems = 20
	var current *leakedRow
	err = EachLeak(ctx, path, func(leak Leak) {
		if !isWanted(leak.Place) {
			return
		}
		if current == nil || current.first[0].Place != leak.Place {
			row := new(leakedRow)
			fates = append(fates, lookup.Fate{Place: leak.Place, Print: func(w io.Writer, inDetail bool) { row.explain(ctx, w, o, inDetail) }})
			current = row
		}
		if current.items++; len(current.first) < listedItems {
			current.first = append(current.first, leak)
		}
	})
	return fates, err
}

func (r *leakedRow) explain(ctx context.Context, w io.Writer, o *lookup.Output, inDetail bool) {
	const detailedItems = 3
	fmt.Fprintf(w, "%s was removed: it contains %s of --decontaminate.\n", r.first[0].Describe(), display.Count(r.items, "item"))
	for i, leak := range r.first {
		name := leak.Item.Describe()
		if leak.Item.IsNamedByPlace() {
			name = display.Line(leak.Item.ID)
		}
		fmt.Fprintf(w, "\nItem %s, column %s: coverage %.4f.\n", name, display.Line(leak.ItemColumn), leak.Coverage)
		if inDetail && i < detailedItems {
			if err := printTexts(ctx, w, o, leak); err != nil {
				fmt.Fprintf(w, "The texts cannot be shown: %s\n", display.Line(err.Error()))
			}
		}
	}
	if more := r.items - len(r.first); more > 0 {
		fmt.Fprintf(w, "\nAnd %s, in contaminated/.\n", display.Count(more, "more item"))
	}
}

// printTexts shows an item, and the words of a removed row that cover it. Both files must be unchanged since the run.
func printTexts(ctx context.Context, w io.Writer, o *lookup.Output, leak Leak) error {
	const itemCharacters = 1000
	row, searched, err := searchedValue(ctx, o, leak.Place)
	if err != nil {
		return err
	}
	file, err := lookup.FileAt(o.Evaluation, leak.Item)
	if err != nil {
		return err
	}
	problem, err := o.ExternalRow(ctx, file, table.Columns{Value: leak.ItemColumn, Roles: file.ItemRoles, AsItems: true}, leak.Item.Row)
	if err != nil {
		return err
	}
	// The id of an item that is one object of a list ends with its index.
	index := int64(-1)
	if len(problem.Items) > 0 && problem.Items[0].Index >= 0 {
		_, _ = fmt.Sscanf(leak.Item.ID[strings.LastIndexByte(leak.Item.ID, '[')+1:], "%d]", &index) // without one, no item is found
	}
	texts, shown := spelledOut(problem.Items, 0, index)
	passages := lookup.Passages(searched, contamination.NewRule(o.Metric, 1), row, texts, lookup.ExcerptBytes)
	if len(passages) == 0 {
		return fmt.Errorf("%s or %s has changed since the run", leak.File, leak.Item.File)
	}
	item := display.Start(shown, itemCharacters)
	fmt.Fprintf(w, "  %s\nThe row, with the [[words that cover it]]:\n  %s\n", item, lookup.JoinPassages(w, passages, "\n  "))
	return nil
}

// searchedValue reads what the run searched of a row.
func searchedValue(ctx context.Context, o *lookup.Output, place output.Place) ([]byte, output.Compared, error) {
	if o.Searched == nil {
		value, err := o.InputValue(ctx, place)
		return value, o.Compared, err
	}
	file, err := o.InputFile(place)
	if err != nil {
		return nil, *o.Searched, err
	}
	row, err := o.ExternalRow(ctx, file, table.Columns{Value: o.Searched.Column, More: o.Searched.MoreColumns, Roles: o.Searched.Roles}, place.Row)
	return row.Value, *o.Searched, err
}

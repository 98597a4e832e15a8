package decontaminate

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/internal/warning"
)

// SetCounts is the entry in summary.json for one file of --decontaminate.
type SetCounts struct {
	File    string   `json:"file"`
	Columns []string `json:"columns"`
	// Items counts the file's values. TooShort counts those that are not searched for, and Repeats those that equal an earlier item.
	Items       int64 `json:"items"`
	TooShort    int64 `json:"too_short"`
	Repeats     int64 `json:"repeats"`
	Found       int64 `json:"found"`
	RowsRemoved int64 `json:"rows_removed"`
	// A problem is a row, or an object of a list in it. It is unsearched if none of its items is long enough.
	problems, unsearched int64
}

func (p *decontamination) readItems(ctx context.Context) error {
	var files []contamination.File
	for _, file := range p.files.Files {
		files = append(files, contamination.File{Path: file.Path, Columns: file.Columns.Values()})
		p.counts = append(p.counts, SetCounts{File: file.Path, Columns: file.Columns.Values()})
	}
	builder := contamination.NewBuilder(contamination.NewRule(p.plan.Metric, p.MinCoverage), files)
	builder.Limit = cmp.Or(p.MaxTokens, builder.Limit)
	var withBadRows, withChats []string
	unseenRoles := source.CommonRoles(p.Sets.Roles)
	for number, file := range p.files.Files {
		origin := contamination.Origin{File: uint32(number)}
		for split := file.FirstSplit; split < file.EndSplit; split++ {
			err := p.files.Scan(ctx, split, nil, func(row *table.Row) error {
				origin.Split, origin.RowInSplit = uint32(split), row.Index
				if row.Bad {
					withBadRows = append(withBadRows, fmt.Sprintf("%s, row %d", file.Path, origin.Row))
				}
				for _, item := range row.Items {
					if len(item.Roles) > 1 && !slices.Contains(withChats, file.Path) {
						withChats = append(withChats, file.Path)
					}
					unseenRoles = slices.DeleteFunc(unseenRoles, func(role string) bool { return slices.Contains(item.Roles, role) })
				}
				err := addItems(builder, &p.counts[number], row, origin)
				origin.Row++
				return err
			})
			if bad, isRow := errors.AsType[*table.RowError](err); isRow {
				bad.Keeping = "continue without its items"
			}
			if err != nil {
				return err
			}
		}
	}
	p.items = builder.Finish()
	if len(withBadRows) > 0 {
		p.plan.Warnf(warning.ItemsUnreadable, "the items of %s cannot be read, and are not searched for: %s",
			display.Count(len(withBadRows), "row"), display.Some(withBadRows))
	}
	if len(unseenRoles) > 0 {
		p.plan.Warnf(warning.RoleNotSeen, "no turn of an evaluation set has the role %s of --decontaminate-roles", display.Some(unseenRoles))
	}
	if len(withChats) > 0 {
		p.plan.Warnf(warning.ItemsAreChats, "each chat of %s is one item, so a row with only its question may be kept, and one with only its system prompt may be removed",
			display.Some(withChats))
	}
	return nil
}

func addItems(builder *contamination.Builder, set *SetCounts, row *table.Row, origin contamination.Origin) error {
	isSearched := map[int]bool{}
	for _, item := range row.Items {
		origin.Column, origin.Index = uint32(item.Expression), int64(item.Index)
		verdict, err := builder.Add(item.Texts, item.Parts, origin, row.ID)
		if err != nil {
			return usage.Errorf("%s, row %d: %w; name fewer columns or sets, and search for the others in a second run over this one's data/, with --no-dedup", set.File, origin.Row, err)
		}
		set.Items++
		isSearched[item.Index] = isSearched[item.Index] || verdict != contamination.TooShort
		switch verdict {
		case contamination.TooShort:
			set.TooShort++
		case contamination.Repeat:
			set.Repeats++
		}
	}
	if len(isSearched) == 0 && !row.Bad {
		isSearched[-1] = false // the row has no value
	}
	for index, searched := range isSearched {
		// An item of the whole row is no problem of its own beside the objects in the row.
		if index >= 0 || len(isSearched) == 1 {
			if set.problems++; !searched {
				set.unsearched++
			}
		}
	}
	return nil
}

// checkUsable rejects a pattern that gives no item to search for, and warns about the files in which many problems give none.
func (p *decontamination) checkUsable(ctx context.Context, filesOf map[string][]string) error {
	var affected []string
	var problems, unsearched int64
	isUsable := map[string]bool{}
	remedy := "join each question with its choices or its answer, as with --decontaminate-column question --decontaminate-column question+choices"
	for i, set := range p.counts {
		isUsable[set.File] = set.Items > set.TooShort
		if 20*set.unsearched <= set.problems && set.Items > 0 {
			continue
		}
		if affected = append(affected, set.File); len(affected) == 1 {
			if expression := source.WithChoices(ctx, p.files.Files[i], set.Columns[0]); expression != "" {
				remedy = "add --decontaminate-column " + expression + " beside --decontaminate-column " + set.Columns[0]
			}
		}
		problems, unsearched = problems+set.problems, unsearched+set.unsearched
	}
	for _, pattern := range p.Sets.Paths {
		if !slices.ContainsFunc(filesOf[pattern], func(path string) bool { return isUsable[path] }) {
			return usage.Errorf("--decontaminate %s has no item of %d tokens or more, and shorter ones are not searched for; check any roles, or %s",
				pattern, contamination.GramTokens, remedy)
		}
	}
	if len(affected) > 0 {
		p.plan.Warnf(warning.ItemsTooShort.WithRemedy(remedy), "%s of %s in %s have no item of %d tokens or more, and are not searched for",
			humanize.Comma(unsearched), display.Count(problems, "problem"), display.Some(affected), contamination.GramTokens)
	}
	return nil
}

// spelledOut returns all texts of the item that an expression gives for an object of a row, or for the row if index is -1.
// Those of its first spelling come first, and shown joins them.
func spelledOut(items []table.Item, expression int, index int64) (texts [][]byte, shown string) {
	for _, item := range items {
		if item.Expression == expression && int64(item.Index) == index {
			return slices.Concat(contamination.Spellings(item.Texts, item.Parts)...), string(bytes.Join(item.Texts, []byte("\n")))
		}
	}
	return nil, ""
}

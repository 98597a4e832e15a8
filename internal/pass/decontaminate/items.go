package decontaminate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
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
				} else if hasSeveralRoles(row.Value) && !slices.Contains(withChats, file.Path) {
					withChats = append(withChats, file.Path)
				}
				for key := range fields.Each(row.Value) {
					unseenRoles = slices.DeleteFunc(unseenRoles, func(role string) bool { return role == key.Role })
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

func hasSeveralRoles(value []byte) bool {
	last := fields.Key{Column: -1}
	for key := range fields.Each(value) {
		if key.Column == last.Column {
			return true
		}
		last = key
	}
	return false
}

func addItems(builder *contamination.Builder, set *SetCounts, row *table.Row, origin contamination.Origin) error {
	for column := range set.Columns {
		texts := contamination.TextsOf(row.Value, column)
		if row.Null || row.Bad || fields.Bytes(row.Value) == 0 || len(texts) == 0 {
			continue
		}
		origin.Column = uint32(column)
		verdict, err := builder.Add(texts, origin, row.ID)
		if err != nil {
			return usage.Errorf("%s, row %d: %w; name fewer columns or sets, and search for the others in a second run over this one's data/, with --no-dedup", set.File, origin.Row, err)
		}
		set.Items++
		switch verdict {
		case contamination.TooShort:
			set.TooShort++
		case contamination.Repeat:
			set.Repeats++
		}
	}
	return nil
}

// checkUsable rejects a pattern that gives no item to search for, and warns about a file whose values are mostly too short.
func (p *decontamination) checkUsable(filesOf map[string][]string) error {
	var mostlyShort []string
	isUsable := map[string]bool{}
	for _, set := range p.counts {
		isUsable[set.File] = set.Items > set.TooShort
		if 2*set.TooShort > set.Items || set.Items == 0 {
			mostlyShort = append(mostlyShort, set.File)
		}
	}
	for _, pattern := range p.Sets.Paths {
		if !slices.ContainsFunc(filesOf[pattern], func(path string) bool { return isUsable[path] }) {
			return usage.Errorf("--decontaminate %s has no item of %d tokens or more, and shorter ones are not searched for; name a column of longer texts with --decontaminate-column, or check any roles",
				pattern, contamination.GramTokens)
		}
	}
	if len(mostlyShort) > 0 {
		p.plan.Warnf(warning.ItemsTooShort, "most values of %s are missing or have fewer than %d tokens, and are not searched for",
			display.Some(mostlyShort), contamination.GramTokens)
	}
	return nil
}

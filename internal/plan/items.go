package plan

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
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/usage"
)

func (r *planner) readItems(ctx context.Context, e *Evaluation, spec metric.Spec) error {
	var files []contamination.File
	for _, file := range e.Files {
		files = append(files, contamination.File{Path: file.Path, Columns: file.Columns.Values()})
		e.Sets = append(e.Sets, output.EvaluationSet{File: file.Path, Columns: file.Columns.Values()})
	}
	builder := contamination.NewBuilder(contamination.NewRule(spec, r.MinCoverage), files)
	builder.Limit = cmp.Or(r.ItemTokens, builder.Limit)
	var withBadRows, withChats []string
	unseenRoles := commonRoles(r.DecontaminateRoles)
	for number, file := range e.Files {
		origin := contamination.Origin{File: uint32(number)}
		for split := file.FirstSplit; split < file.EndSplit; split++ {
			err := e.Scan(ctx, split, nil, func(row *table.Row) error {
				origin.Split, origin.RowInSplit = uint32(split), row.Index
				if row.Bad {
					withBadRows = append(withBadRows, fmt.Sprintf("%s, row %d", file.Path, origin.Row))
				} else if hasSeveralRoles(row.Value) && !slices.Contains(withChats, file.Path) {
					withChats = append(withChats, file.Path)
				}
				for key := range fields.Each(row.Value) {
					unseenRoles = slices.DeleteFunc(unseenRoles, func(role string) bool { return role == key.Role })
				}
				err := addItems(builder, &e.Sets[number], row, origin)
				origin.Row++
				return err
			})
			if bad, isRow := errors.AsType[*table.RowError](err); isRow {
				bad.Keeping = "go on without its items"
			}
			if err != nil {
				return err
			}
		}
	}
	e.Items = builder.Finish()
	if len(withBadRows) > 0 {
		r.warnf("items_unreadable", "the items of %s cannot be read, and are not searched for: %s; run without --on-bad-row keep to see why",
			display.Count(len(withBadRows), "row"), display.Some(withBadRows))
	}
	if len(unseenRoles) > 0 {
		r.warnf("role_not_seen", "no turn of an evaluation set has the role %s, so --decontaminate-roles may be misspelt", display.Some(unseenRoles))
	}
	if len(withChats) > 0 {
		r.warnf("items_are_chats", "each chat of %s is one item, so a row with only its question may stay, and one with only its system prompt may go; "+
			"pass --decontaminate-roles user, or name a column of questions with --decontaminate-column", display.Some(withChats))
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

func addItems(builder *contamination.Builder, set *output.EvaluationSet, row *table.Row, origin contamination.Origin) error {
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

// checkUsable refuses a pattern that gives no item to search for, and warns of a file that gives few.
func (r *planner) checkUsable(sets []output.EvaluationSet, filesOf map[string][]string) error {
	var mostlyShort []string
	isUsable := map[string]bool{}
	for _, set := range sets {
		isUsable[set.File] = set.Items > set.TooShort
		if 2*set.TooShort > set.Items || set.Items == 0 {
			mostlyShort = append(mostlyShort, set.File)
		}
	}
	for _, pattern := range r.Decontaminate {
		if !slices.ContainsFunc(filesOf[pattern], func(path string) bool { return isUsable[path] }) {
			return usage.Errorf("--decontaminate %s has no item of %d tokens or more, and shorter ones are not searched for; name a column of longer texts with --decontaminate-column, or check any roles",
				pattern, contamination.GramTokens)
		}
	}
	if len(mostlyShort) > 0 {
		r.warnf("items_too_short", "most values of %s are missing or have fewer than %d tokens, and are not searched for; "+
			"name only columns of longer texts with --decontaminate-column, or join the parts of each item in one", display.Some(mostlyShort), contamination.GramTokens)
	}
	return nil
}

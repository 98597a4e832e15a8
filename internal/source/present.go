package source

import (
	"context"
	"errors"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
)

// cutPresentColumns is cut for a file of an evaluation set. Sets differ in their columns, so a file needs only one of them.
func (f *plannedFile) cutPresentColumns(ctx context.Context, splitBytes int64, mayBeMetadata bool) (err error) {
	f.layout, f.unread, err = cutPresent(ctx, &f.File, splitBytes)
	if f.isMetadata = isColumnError(err) && mayBeMetadata && !hasSeveralRows(ctx, f.File); f.isMetadata {
		return nil
	}
	return err
}

// cutPresent reads those of the file's columns that it has. unread says why any that may hold text cannot be read.
func cutPresent(ctx context.Context, file *corpus.File, splitBytes int64) (layout table.Layout, unread []error, err error) {
	columns := file.Columns
	try := func(column string, kind table.Kind) error {
		file.Columns = table.Columns{Value: column, Kind: kind}
		_, err := file.Cut(ctx, splitBytes)
		return err
	}
	var present, absent []string
	var absence error
	for _, column := range columns.Values() {
		absence = try(column, table.Text)
		refused, isColumn := errors.AsType[*table.ColumnError](absence)
		switch {
		case absence == nil:
			present = append(present, column)
		case !isColumn:
			return layout, nil, absence
		case refused.IsAbsence():
			absent = append(absent, column)
		// Numbers, such as the answers of one set among several, hold nothing to search for.
		case try(column, table.Key) != nil:
			unread = append(unread, &table.ColumnError{File: refused.File, Problem: refused.Problem})
		}
	}
	if len(present) > 0 {
		columns.Value, columns.More = present[0], present[1:]
		file.Columns = columns
		if layout, err = file.Cut(ctx, splitBytes); err != nil || file.Format != format.JSON {
			return layout, unread, err
		}
		late, err := lateColumns(ctx, *file, layout, absent)
		file.Columns.More = append(file.Columns.More, late...)
		return layout, unread, err
	}
	file.Columns = table.Columns{Value: columns.Value}
	refused, _ := errors.AsType[*table.ColumnError](vetSuggestions(ctx, *file, absence))
	if len(refused.Suitable) == 0 {
		refused.Hint = "for a file of --decontaminate, the flag is --decontaminate-column"
	} else {
		refused.Flag, refused.Hint = "--decontaminate-column", ""
	}
	return layout, nil, refused
}

// lateColumns returns those that a JSON file has after all, beyond the first rows at which planning looks.
func lateColumns(ctx context.Context, file corpus.File, layout table.Layout, names []string) (late []string, err error) {
	for _, name := range names {
		err := scanFile(ctx, reading(file, table.Columns{Value: name, Kind: table.Text}), layout, func(row *table.Row) error {
			if row.Bad || row.Null {
				return nil
			}
			late = append(late, name)
			return table.ErrStop
		})
		if err != nil {
			return nil, err
		}
	}
	return late, nil
}

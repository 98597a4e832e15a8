package source

import (
	"context"
	"errors"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
)

// cutPresentColumns replaces cut for a file of an evaluation set. Sets differ in their columns, so a file needs only one of those named.
func (f *plannedFile) cutPresentColumns(ctx context.Context, splitBytes int64, mayBeMetadata bool) (err error) {
	f.layout, f.unread, err = cutPresent(ctx, &f.File, splitBytes)
	if f.isMetadata = isColumnError(err) && mayBeMetadata && !hasSeveralRows(ctx, f.File); f.isMetadata {
		return nil
	}
	return err
}

// cutPresent cuts a file for those of its columns that exist. unread has an error for each that may hold text but cannot be read.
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
		columnErr, isColumn := errors.AsType[*table.ColumnError](absence)
		switch {
		case absence == nil:
			present = append(present, column)
		case !isColumn:
			return layout, nil, absence
		case columnErr.IsAbsence():
			absent = append(absent, column)
		// A column of numbers, such as the answers in one of the sets, has no items and needs no warning.
		case try(column, table.Key) != nil:
			unread = append(unread, &table.ColumnError{File: columnErr.File, Problem: columnErr.Problem})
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
	columnErr, _ := errors.AsType[*table.ColumnError](vetSuggestions(ctx, *file, absence))
	if len(columnErr.Suitable) == 0 {
		columnErr.Hint = "for a file of --decontaminate, the flag is --decontaminate-column"
	} else {
		columnErr.Flag, columnErr.Hint = "--decontaminate-column", ""
	}
	return layout, nil, columnErr
}

// lateColumns returns the columns that appear in a JSON file only after the first rows, which are all that cutting examines.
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

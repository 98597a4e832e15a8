package source

import (
	"context"
	"errors"
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
)

// reading returns a copy of file that reads only the given columns.
func reading(file corpus.File, columns table.Columns) corpus.File {
	columns.NoHeader = file.Columns.NoHeader
	file.Columns, file.Partition = columns, corpus.Partition{}
	return file
}

// lacks reports whether a file does not have some columns, or has them with another type.
func lacks(ctx context.Context, file corpus.File, columns table.Columns) bool {
	file = reading(file, columns)
	_, err := file.Cut(ctx, maxSplitBytes)
	return isColumnError(err)
}

// sampleColumns is FirstRows for some columns of a file that has not been cut for them.
func sampleColumns(ctx context.Context, file corpus.File, columns table.Columns, visit func(*table.Row)) error {
	file = reading(file, columns)
	layout, err := file.Cut(ctx, minSplitBytes)
	if err != nil {
		return err
	}
	return FirstRows(ctx, file, layout, visit)
}

// FirstRows visits the rows at the start of a file, including unreadable ones.
func FirstRows(ctx context.Context, file corpus.File, layout table.Layout, visit func(*table.Row)) error {
	const maxRows, maxBytes = 1000, 8 << 20
	rows, bytes := 0, 0
	return scanFile(ctx, file, layout, func(row *table.Row) error {
		visit(row)
		rows++
		bytes += len(row.Value)
		if rows == maxRows || bytes > maxBytes {
			return table.ErrStop
		}
		return nil
	})
}

func scanFile(ctx context.Context, file corpus.File, layout table.Layout, yield func(*table.Row) error) error {
	one := corpus.Corpus{KeepBad: true}
	one.Add(file, layout)
	return one.ScanFrom(ctx, 0, yield)
}

// spellingsOf counts how the first hashes of a file are written, in hex or in decimal. It counts nothing if they are not text.
func spellingsOf(ctx context.Context, file corpus.File, layout table.Layout) (spellings cell.Spellings, err error) {
	file = reading(file, table.Columns{Value: file.Columns.Value, Kind: table.Text})
	err = FirstRows(ctx, file, layout, func(row *table.Row) { spellings.Add(row.Value) })
	if isColumnError(err) {
		err = nil
	}
	return spellings, err
}

func isColumnError(err error) bool {
	_, is := errors.AsType[*table.ColumnError](err)
	return is
}

func isAbsence(err error) bool {
	columnErr, is := errors.AsType[*table.ColumnError](err)
	return is && columnErr.IsAbsence()
}

// hasTexts reports whether a file has each of some columns, as text.
func hasTexts(ctx context.Context, file corpus.File, names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		return lacks(ctx, file, table.Columns{Value: name, AsItems: file.Columns.AsItems})
	})
}

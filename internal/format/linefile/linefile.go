// Package linefile reads and rewrites text files in which each line that is not blank is a row.
package linefile

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/textfile"
)

// column is the name of the only column.
const column = "text"

// Format implements table.Format. A layout's Detail is a textfile.Form.
type Format struct{}

// Plan implements table.Format.
func (Format) Plan(ctx context.Context, src table.Source, columns table.Columns, splitBytes int64) (table.Layout, error) {
	for _, want := range cell.Wants(columns) {
		if isThere := want.Role == cell.Value && strings.EqualFold(want.Name, column); !isThere && !want.IsOptional {
			advice := "leave " + want.Role.Flag() + " out"
			if want.Role == cell.Value { // the default for a file of --against or --decontaminate may be another name
				advice = "give " + want.Role.Flag() + " " + column
			}
			problem := fmt.Sprintf(table.NoColumn+" %q, since a file of lines has only %q; %s", want.Name, column, advice)
			return table.Layout{}, &table.ColumnError{File: src.Name(), Problem: problem}
		}
	}
	file, head, err := textfile.Open(ctx, src)
	if err != nil {
		return table.Layout{}, err
	}
	return head.Layout(file.LineSplits(head, splitBytes), file.Form)
}

// Scan implements table.Format.
func (Format) Scan(ctx context.Context, src table.Source, scan table.Scan, yield func(*table.Row) error) error {
	file, _, err := textfile.Reopen[textfile.Form](src, scan.Detail)
	if err != nil {
		return err
	}
	converter := cell.Converter{Columns: scan.Columns}
	want := cell.Wants(table.Columns{Value: column, Parts: scan.Columns.Parts, Roles: scan.Columns.Roles})[0]
	parse := func(line []byte, row *table.Row) (err error) {
		if kind := scan.Columns.Kind; kind == table.Text || kind == table.Key {
			converter.StartRow()
			if err := converter.AddText(want, line); err != nil {
				return fmt.Errorf("the line %w", err)
			}
			return converter.FinishRow(row)
		}
		row.Value, err = converter.FromText(line)
		if err != nil {
			return fmt.Errorf("the line %w", err)
		}
		return nil
	}
	return file.Scan(ctx, scan, textfile.LineCutter{}, parse, yield)
}

// Copy implements table.Format.
func (Format) Copy(ctx context.Context, src table.Source, cp table.Copy, dst io.Writer) (table.Layout, error) {
	file, _, err := textfile.Reopen[textfile.Form](src, cp.Layout.Detail)
	if err != nil {
		return table.Layout{}, err
	}
	return file.Copy(ctx, cp, func() textfile.Cutter { return textfile.LineCutter{} }, dst)
}

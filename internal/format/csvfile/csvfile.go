// Package csvfile reads and rewrites CSV and TSV files.
//
// As in RFC 4180, a record is a line of fields, and a field here is one cell. An empty field is null, and a quoted one ("")
// is the empty text. A title is any lines above the header, and a dialect is a delimiter with rules for quotes and spaces.
package csvfile

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/textfile"
)

// Format implements table.Format. A file is one split, because a line break may be inside quotes,
// and only reading from the start shows whether it is.
type Format struct {
	// Tabs makes the tab, instead of the comma, the first delimiter to try.
	Tabs bool
	// Backslash says that quotes are escaped as in Spark. Without it, that is detected only from the start of the file.
	Backslash bool
}

// detail is stored in indexes, as table.Layout.Detail.
type detail struct {
	textfile.Form
	dialect
	Header []string `json:"header,omitempty"`
	// NoHeader is set if the file has none, so that Header holds numbers.
	NoHeader bool `json:"no_header,omitempty"`
	// Preamble is the size in UTF-8 of the title and the header, without any byte-order mark.
	Preamble int `json:"preamble"`
	// Decimal is table.Columns.Decimal, which indexes of format 1 stored here.
	Decimal bool `json:"decimal,omitempty"`
	// Lists holds the positions of the columns whose cells are JSON lists.
	Lists []int `json:"lists,omitempty"`
}

func (d detail) cutter() *cutter {
	return &cutter{dialect: d.dialect, preamble: d.Preamble}
}

// Plan implements table.Format.
func (f Format) Plan(ctx context.Context, src table.Source, columns table.Columns, _ int64) (table.Layout, error) {
	file, head, err := textfile.Open(ctx, src)
	if err != nil {
		return table.Layout{}, err
	}
	text := bytes.TrimPrefix(head.Text, []byte(textfile.BOM))
	column := cmp.Or(columns.Value, columns.ID, columns.Rank)
	if columns.Parts != nil {
		column = columns.Parts[0].Name
	}
	start := f.guess(text, head.Whole, column, columns.NoHeader)
	found := detail{Form: file.Form, dialect: start.dialect, NoHeader: columns.NoHeader}

	switch {
	case len(start.lines) == 0 && (start.openQuote || !head.Whole):
		return table.Layout{}, fmt.Errorf("%s: no header ends within the first MiB; a quote may be left open", src.Name())
	case len(start.lines) == 0:
		found.Preamble = len(text)
	case start.lines[start.header].count > maxColumns:
		return table.Layout{}, fmt.Errorf("%s: the header has more than the limit of %d columns", src.Name(), maxColumns)
	default:
		header := start.lines[start.header]
		found.Header = header.names
		found.Preamble = header.end
		p := newParser(found, columns)
		if err := p.checkColumns(ctx, file); err != nil {
			if columns.NoHeader {
				return table.Layout{}, err
			}
			return table.Layout{}, start.explain(err, text, column, columns)
		}
		if found.Lists, err = p.findLists(ctx, file); err != nil {
			return table.Layout{}, err
		}
	}
	return head.Layout(file.OneSplit(head), found)
}

// Recognises reports whether text looks like a table: it has several columns, or its first line is the column's name.
func Recognises(head textfile.Head, column string) bool {
	start := Format{}.guess(bytes.TrimPrefix(head.Text, []byte(textfile.BOM)), head.Whole, column, false)
	if len(start.lines) == 0 {
		return false
	}
	if start.hasColumn && start.mostRowsFit() {
		return start.header == 0 || start.hasSeveralColumns()
	}
	return len(start.lines) > 1 && start.hasSeveralColumns() && start.badRows() == 0 && !start.lacksHeader()
}

// Scan implements table.Format.
func (Format) Scan(ctx context.Context, src table.Source, scan table.Scan, yield func(*table.Row) error) error {
	file, planned, err := textfile.Reopen[detail](src, scan.Detail)
	if err != nil {
		return err
	}
	p := newParser(planned, scan.Columns)
	if c, problem := p.unmatched(); problem != "" && len(planned.Header) > 0 {
		return p.columnError(ctx, file, c, problem)
	}
	return file.Scan(ctx, scan, p.cutter, p.parse, yield)
}

// Copy implements table.Format.
func (Format) Copy(ctx context.Context, src table.Source, cp table.Copy, dst io.Writer) (table.Layout, error) {
	file, planned, err := textfile.Reopen[detail](src, cp.Layout.Detail)
	if err != nil {
		return table.Layout{}, err
	}
	return file.Copy(ctx, cp, func() textfile.Cutter { return planned.cutter() }, dst)
}

// Package cell holds the logic that all formats share: finding a column by name, and turning cells into a row's value.
//
// A cell is what one row holds in one column. A nested cell is given as a tree, and package chat turns it into fields.
package cell

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"unsafe"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/chat"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/tree"
)

// Converter builds the values of rows, each valid until the next row. Its errors are worded to follow a column's name.
type Converter struct {
	Columns table.Columns
	numbers []float64
	value   []byte

	reader chat.Reader
	// cells holds those of the row under Columns.AsItems.
	cells []itemCell
}

// FromText parses a vector or a hash that is written as text.
func (c *Converter) FromText(text []byte) (_ []byte, err error) {
	text = bytes.TrimSpace(text)
	if c.Columns.Kind == table.Bits && !bytes.ContainsAny(text, "[{(") {
		c.value, err = appendHash(c.value[:0], text, c.Columns.Decimal)
		return c.value, err
	}
	if c.numbers, err = appendNumbers(c.numbers[:0], text); err != nil {
		return nil, err
	}
	return c.FromNumbers(c.numbers)
}

// FromInteger reads a hash that is a number in JSON.
func (c *Converter) FromInteger(digits []byte) (_ []byte, err error) {
	c.value, err = appendInteger(c.value[:0], digits)
	return c.value, err
}

// FromNumbers converts a list of numbers: the elements of a vector, or the bytes of a hash.
func (c *Converter) FromNumbers(numbers []float64) (_ []byte, err error) {
	if !allFinite(numbers) {
		return nil, ErrNotFinite
	}
	if c.Columns.Kind == table.Bits {
		c.value, err = appendBytes(c.value[:0], numbers)
		return c.value, err
	}
	c.value = fields.AppendVector(c.value[:0], numbers)
	return c.value, nil
}

// SetSingle stores the text of a cell that is neither null nor nested, as the id, rank, --within value or a field of the row.
func (c *Converter) SetSingle(want Want, text []byte, row *table.Row) (err error) {
	switch want.Role {
	case ID:
		row.ID = text
		row.HasID = true
	case RankBy:
		row.Rank, err = Rank(text)
	case Within:
		row.Within = text
	default:
		err = c.AddText(want, text)
	}
	return err
}

// SetFormatted is SetSingle for a typed value that was formatted as text. A decimal number is written plainly
// unless it is an id, which is reported as it was written.
func (c *Converter) SetFormatted(want Want, text []byte, isDecimal bool, row *table.Row) error {
	if isDecimal && want.Role != ID {
		text = tree.PlainNumber(text)
	}
	return c.SetSingle(want, text, row)
}

// IsUsable reports whether a value that converted with this problem, or with none, has the right type for its column.
func IsUsable(problem error) bool {
	return problem == nil || errors.Is(problem, ErrNotFinite) || errors.Is(problem, errDecimal)
}

// CheckVectors returns a *table.ColumnError if none of the first values of a text column is a vector.
func CheckVectors[F Field[F]](ctx context.Context, format table.Format, src table.Source, layout table.Layout, top []F, column string) error {
	const maxRows = 1000
	converter := Converter{Columns: table.Columns{Kind: table.Vector}}
	scan := table.Scan{Split: layout.Splits[0], Detail: layout.Detail, Columns: table.Columns{Value: column}, KeepBad: true}
	var problem error
	err := format.Scan(ctx, src, scan, func(row *table.Row) error {
		if row.Null || row.Bad {
			return nil
		}
		_, problem = converter.FromText(row.Value)
		if IsUsable(problem) {
			problem = nil
		}
		if problem == nil || row.Index >= maxRows {
			return table.ErrStop
		}
		return nil
	})
	if problem != nil {
		return columnError(src.Name(), top, Value, table.Vector, fmt.Sprintf("column %q %v", column, problem))
	}
	return table.UnlessStopped(err)
}

// Rank reads a number or a date.
func Rank(text []byte) (table.Number, error) {
	n, ok := table.ParseNumber(asString(text))
	if !ok {
		return n, fmt.Errorf("holds %s, which is neither a number like 1234.5 nor a date like 2024-12-31", display.Quote(text))
	}
	return n, nil
}

// asString converts without copying. The string must not be kept, not even in an error, after text has changed.
func asString(text []byte) string { return unsafe.String(unsafe.SliceData(text), len(text)) }

package csvfile

import (
	"bytes"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
)

// location is where the header has the column that was asked for in some role.
type location struct {
	// found is false if the header lacks the name or has it twice, or if none was asked for.
	found    bool
	position int
}

// parser turns the record that its cutter has just read into a table.Row.
type parser struct {
	cutter    *cutter
	file      detail
	asked     table.Columns
	names     [cell.Roles]string
	locations [cell.Roles]location
	// headerWidth counts the header's fields up to the last that has a name.
	headerWidth int

	scratch   [cell.Roles][]byte
	converter cell.Converter
}

func newParser(file detail, columns table.Columns) *parser {
	columns.Decimal = columns.Decimal || file.Decimal
	p := &parser{cutter: file.cutter(), file: file, asked: columns, names: cell.Names(columns), converter: cell.Converter{Columns: columns}}
	for role, name := range p.names {
		if found := matches(file.Header, name); len(found) == 1 {
			p.locations[role] = location{found: true, position: found[0]}
		}
	}
	for i, name := range file.Header {
		if name != "" {
			p.headerWidth = i + 1
		}
	}
	return p
}

var (
	errStrayQuote = errors.New(`text follows a closing quote; inside a quoted field, a quote must be doubled ("")`)
	errCodePage   = errors.New("is not UTF-8, and a CSV file does not say which legacy code page it is in " +
		"(save it as UTF-8, for example with `iconv -f WINDOWS-1252 -t UTF-8`)")
)

func (p *parser) checkShape() error {
	rec := &p.cutter.record
	switch {
	case rec.strayQuote:
		return errStrayQuote
	case !fits(rec.count, rec.width, len(p.file.Header), p.headerWidth):
		return fmt.Errorf("the header has %d fields parted by %q, but this row has %d",
			len(p.file.Header), p.file.Delimiter, rec.count)
	}
	return nil
}

func (p *parser) parse(_ []byte, row *table.Row) error {
	if err := p.checkShape(); err != nil {
		return err
	}
	for role := range cell.Roles {
		at := p.locations[role]
		if !at.found {
			continue
		}
		if err := p.convert(role, p.cutter.record.fields[at.position], row); err != nil {
			return fmt.Errorf("field %q %w", p.names[role], err)
		}
	}
	return nil
}

// convert stores a field in its place in row. The error continues a sentence that names the field.
func (p *parser) convert(role cell.Role, f field, row *table.Row) (err error) {
	text := f.text(&p.scratch[role])
	kind := p.asked.Kind
	switch {
	case role == cell.RankBy:
		row.Rank, err = cell.Rank(text)
	case role == cell.Value && (f.isNull() || kind != table.Text && len(bytes.TrimSpace(text)) == 0):
		row.Null = true
	case !utf8.Valid(text):
		// Read as UTF-8, the accented letters would vanish and different texts could become equal.
		return errCodePage
	case role == cell.ID:
		row.ID = text
		row.HasID = len(text) > 0
	case kind == table.Text:
		row.Value = text
	default:
		row.Value, err = p.converter.FromText(text)
	}
	return err
}

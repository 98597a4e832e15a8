package csvfile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/tree"
)

// column is a requested column.
type column struct {
	cell.Want
	// found is false if the header lacks the name or has it twice.
	found    bool
	position int
	// holdsLists is set if each cell that is a list is parsed. Package chat parses a chat in any case.
	holdsLists bool
	scratch    []byte
}

// parser turns the record that its cutter has just read into a table.Row.
type parser struct {
	cutter  *cutter
	file    detail
	columns []column
	// headerWidth counts the header's fields up to the last that has a name.
	headerWidth int
	converter   cell.Converter
	lists       tree.Parser
}

func newParser(file detail, columns table.Columns) *parser {
	columns.Decimal = columns.Decimal || file.Decimal
	p := &parser{cutter: file.cutter(), file: file, converter: cell.Converter{Columns: columns}}
	for _, want := range cell.Wants(columns) {
		c := column{Want: want}
		if found := matches(file.Header, want.Name); len(found) == 1 {
			c.found, c.position = true, found[0]
		}
		c.holdsLists = p.takesList(c) && slices.Contains(file.Lists, c.position)
		p.columns = append(p.columns, c)
	}
	for i, name := range file.Header {
		if name != "" {
			p.headerWidth = i + 1
		}
	}
	return p
}

func (p *parser) startRow() {
	p.converter.StartRow()
	p.lists.Reset()
}

// parseList returns nil unless a cell is a list in JSON or, as pandas writes the choices of a question, in Python's syntax.
func (p *parser) parseList(text []byte) tree.Tree {
	list := p.lists.JSON(text)
	if list == nil && p.converter.Columns.AsItems {
		list = p.lists.Python(text)
	}
	if list.Is(tree.Object) && p.converter.Columns.AsItems {
		list = cell.Choices(list)
	}
	if !list.Is(tree.List) {
		return nil
	}
	return list
}

func (p *parser) takesList(c column) bool {
	asked := p.converter.Columns
	return c.found && c.Role == cell.Value && asked.Kind == table.Text
}

var (
	errTextAfterQuote = errors.New(`text follows a closing quote; inside a quoted field, a quote must be doubled ("")` + sparkAdvice)
	errCodePage       = errors.New("is not UTF-8, and a CSV file does not say which legacy code page it is in " +
		"(save it as UTF-8, for example with `iconv -f WINDOWS-1252 -t UTF-8`)")
)

func (p *parser) checkShape() error {
	rec := &p.cutter.record
	switch {
	case rec.textAfterQuote:
		return errTextAfterQuote
	case p.file.NoHeader && !fits(rec.count, rec.width, len(p.file.Header), p.headerWidth):
		return fmt.Errorf("the first row has %d fields separated by %q, but this row has %d", len(p.file.Header), p.file.Delimiter, rec.count)
	case !fits(rec.count, rec.width, len(p.file.Header), p.headerWidth):
		return fmt.Errorf("the header has %d fields separated by %q, but this row has %d",
			len(p.file.Header), p.file.Delimiter, rec.count)
	}
	return nil
}

// parse continues after a problem, so that a bad row still has its id.
func (p *parser) parse(_ []byte, row *table.Row) (problem error) {
	if err := p.checkShape(); err != nil {
		return err
	}
	p.startRow()
	for i := range p.columns {
		c := &p.columns[i]
		if !c.found {
			continue
		}
		if err := p.convert(c, p.cutter.record.fields[c.position], row); err != nil && problem == nil {
			problem = fmt.Errorf("field %q %w", c.Name, err)
		}
	}
	if problem != nil {
		return problem
	}
	return p.converter.FinishRow(row)
}

// convert stores a field in row. Its error is worded to follow the field's name.
func (p *parser) convert(c *column, f field, row *table.Row) (err error) {
	text := f.text(&c.scratch)
	kind := p.converter.Columns.Kind
	isNumbers := c.Role == cell.Value && (kind == table.Vector || kind == table.Bits)
	switch {
	case isNumbers && len(bytes.TrimSpace(text)) == 0:
		row.Null = true
	case f.isNull() || c.Role == cell.ID && len(text) == 0:
	case c.Role != cell.RankBy && !utf8.Valid(text):
		// If this were read as UTF-8, accented letters would be dropped and different texts could become equal.
		return errCodePage
	case isNumbers:
		row.Value, err = p.converter.FromText(text)
	case c.holdsLists:
		if list := p.parseList(text); list != nil {
			return p.converter.AddTree(c.Want, list)
		}
		err = p.converter.AddText(c.Want, text)
	default:
		err = p.converter.SetSingle(c.Want, text, row)
	}
	return err
}

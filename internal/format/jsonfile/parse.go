package jsonfile

import (
	"errors"
	"fmt"
	"math"

	"github.com/go-faster/jx"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
)

// parser turns the JSON of a row into a table.Row.
type parser struct {
	*finder
	asked     table.Columns
	names     [cell.Roles]string
	converter cell.Converter
}

func newParser(columns table.Columns) *parser {
	names := cell.Names(columns)
	return &parser{finder: newFinder(names), asked: columns, names: names, converter: cell.Converter{Columns: columns}}
}

func (p *parser) parse(raw []byte, row *table.Row) error {
	if err := p.find(raw); err != nil {
		return err
	}
	for role := range cell.Roles {
		err := p.convert(role, &p.fields[role], row)
		if err == nil {
			continue
		}
		if role == cell.ID && errors.Is(err, errMissing) {
			continue // a row may lack its id
		}
		return fmt.Errorf("field %q %w", p.names[role], err)
	}
	return nil
}

var errMissing = errors.New("is missing")

// convert stores a field in its place in row. The error continues a sentence that names the field.
func (p *parser) convert(role cell.Role, f *field, row *table.Row) (err error) {
	switch {
	case p.names[role] == "":
		return nil
	case f.kind == jx.Invalid:
		err = errMissing
	case f.rival != nil:
		err = fmt.Errorf("could be %s or %s, which differ only in letter case", table.Excerpt(f.rival), table.Excerpt(f.key))
	case role == cell.Value:
		err = p.convertValue(f, row)
	case f.kind == jx.Null || f.kind == jx.Number && string(f.data) == notANumber:
		// The row has no id, or no rank.
	case f.kind == jx.Array || f.kind == jx.Object || f.kind == jx.Bool && role == cell.RankBy:
		err = p.wrongType(role, f)
	case role == cell.ID:
		row.ID = f.data
		row.HasID = true
	case f.kind == jx.Number && string(f.data) == infinity:
		row.Rank = table.Float(math.Inf(1))
	case f.kind == jx.Number && string(f.data) == "-"+infinity:
		row.Rank = table.Float(math.Inf(-1))
	default:
		row.Rank, err = cell.Rank(f.data)
	}
	if role == cell.ID && p.asked.IDOptional {
		return nil // the user did not ask for this id, so an unusable one is no fault
	}
	return err
}

func (p *parser) convertValue(f *field, row *table.Row) (err error) {
	kind := p.asked.Kind
	switch {
	case f.kind == jx.Null:
		row.Null = true
		return nil
	case kind == table.Text && f.kind == jx.String:
		row.Value = f.data
		return nil
	case kind != table.Text && (f.kind == jx.Array || f.kind == jx.String):
		row.Value, err = p.converter.FromText(f.data)
	case kind == table.Bits && f.kind == jx.Number:
		row.Value, err = p.converter.FromInteger(f.data)
	default:
		return p.wrongType(cell.Value, f)
	}
	return err
}

func (p *parser) wrongType(role cell.Role, f *field) error {
	return fmt.Errorf("holds %s, not %s", describe(f.kind), role.Wanted(p.asked.Kind))
}

func describe(kind jx.Type) string {
	switch kind {
	case jx.String:
		return "text"
	case jx.Number:
		return "a number"
	case jx.Bool:
		return "true or false"
	case jx.Array:
		return "a list"
	case jx.Object:
		return "an object"
	}
	return "null"
}

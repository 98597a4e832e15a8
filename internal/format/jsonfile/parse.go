package jsonfile

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/go-faster/jx"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/tree"
)

// parser turns the JSON of a row into a table.Row.
type parser struct {
	*finder
	wants     []cell.Want
	converter cell.Converter
	selected  tree.Tree
}

func newParser(columns table.Columns) *parser {
	wants := cell.Wants(columns)
	return &parser{finder: newFinder(wants, columns.Kind), wants: wants, converter: cell.Converter{Columns: columns}}
}

// ParseRow reads one object. The row's slices may point into raw, but are not reused by later calls.
func ParseRow(raw []byte, columns table.Columns) (row table.Row, err error) {
	err = newParser(columns).parse(raw, &row)
	return row, err
}

// parse continues after a problem, so that a bad row still has its id.
func (p *parser) parse(raw []byte, row *table.Row) (problem error) {
	if err := p.find(raw); err != nil {
		return err
	}
	p.converter.StartRow()
	for i, want := range p.wants {
		err := p.convert(want, &p.fields[i], row)
		isLeftOut := errors.Is(err, errMissing) && p.mayLack(want, &p.fields[i])
		if err != nil && problem == nil && !isLeftOut {
			problem = fmt.Errorf("field %q %w", want.Name, err)
			if errors.Is(err, errMissing) {
				problem = fmt.Errorf("%w (if it has no value, write null, as Spark does with ignoreNullFields=false)", problem)
			}
		}
	}
	if problem != nil {
		return problem
	}
	return p.converter.FinishRow(row)
}

var errMissing = errors.New("is missing")

// mayLack reports whether a row without the column is valid. Only a sole compared column is required, unless its path leads into a list.
func (p *parser) mayLack(want cell.Want, f *field) bool {
	return want.Role != cell.Value || p.hasSeveralValues() || f.kind != jx.Invalid
}

func (p *parser) hasSeveralValues() bool { return len(p.wants) > 1 && p.wants[1].Role == cell.Value }

// convert stores a field in row. Its error is worded to follow the field's name.
func (p *parser) convert(want cell.Want, f *field, row *table.Row) (err error) {
	switch {
	case f.kind == jx.Invalid:
		err = errMissing
	case f.ambiguousKey != nil:
		err = fmt.Errorf("could be %s or %s, which differ only in letter case", display.Quote(f.ambiguousKey), display.Quote(f.key))
	case want.Role == cell.Value && p.converter.Columns.Kind != table.Key:
		err = p.convertValue(want, f, row)
	case f.kind == jx.Null || f.kind == jx.Number && string(f.data) == notANumber:
	case f.kind == jx.Array && want.Role == cell.Value && len(f.inEach) == 0:
		err = p.converter.AddTree(want, f.tree)
	case f.kind == jx.Array || f.kind == jx.Object || f.kind == jx.Bool && want.Role == cell.RankBy:
		err = p.wrongType(want, f)
	default:
		err = p.convertSingle(want, f, row)
	}
	if want.IsOptional {
		return nil // the user did not ask for this id, so an unusable one is not an error
	}
	return err
}

func (p *parser) convertSingle(want cell.Want, f *field, row *table.Row) (err error) {
	text := f.data
	if f.kind == jx.Number && string(bytes.TrimPrefix(text, []byte("-"))) == infinity {
		text = bytes.Replace(text, []byte(infinity), []byte("Infinity"), 1)
	}
	return p.converter.SetFormatted(want, text, f.kind == jx.Number, row)
}

func (p *parser) convertValue(want cell.Want, f *field, row *table.Row) (err error) {
	kind := p.converter.Columns.Kind
	switch {
	case f.kind == jx.Null:
		row.Null = true
	case kind == table.Text && f.kind == jx.String:
		err = p.converter.AddText(want, f.data)
	case kind == table.Text && f.kind == jx.Object && f.tree.First("role", "from") != nil:
		err = p.converter.AddTree(want, f.tree) // a struct of lists, or one turn
	case p.converter.Columns.AsItems && f.kind == jx.Object && cell.Choices(f.tree) != nil:
		err = p.converter.AddTree(want, f.tree)
	case p.converter.Columns.AsItems && want.IsJoined && (f.kind == jx.Number || f.kind == jx.Bool):
		err = p.converter.AddText(want, f.data) // the choices of a question may be numbers
	case kind == table.Text && f.kind == jx.Array:
		err = p.convertList(want, f)
	case kind != table.Text && (f.kind == jx.Array || f.kind == jx.String):
		row.Value, err = p.converter.FromText(f.data)
	case kind == table.Bits && f.kind == jx.Number:
		row.Value, err = p.converter.FromInteger(f.data)
	default:
		err = p.wrongType(want, f)
	}
	return err
}

func (p *parser) convertList(want cell.Want, f *field) error {
	if len(f.inEach) == 0 {
		return p.converter.AddTree(want, f.tree)
	}
	p.selected = p.selected[:0]
	if !f.tree.Select(string(f.inEach), &p.selected) && len(f.tree) > 1 {
		return errMissing
	}
	return p.converter.AddTree(want, p.selected)
}

func (p *parser) wrongType(want cell.Want, f *field) error {
	return fmt.Errorf("holds %s, not %s", kindNames[f.kind], want.Role.Wanted(p.converter.Columns.Kind))
}

// kindNames are the words for JSON's types in messages.
var kindNames = map[jx.Type]string{
	jx.String: "text", jx.Number: "a number", jx.Bool: "true or false", jx.Array: "a list", jx.Object: "an object", jx.Null: "null",
}

package cell

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/tree"
)

var errNotIntegers = errors.New("holds a list of values that are not integers, and --metric exact compares no other lists")

// StartRow must be called before the cells of each row are added.
func (c *Converter) StartRow() {
	c.reader.Roles = c.Columns.Roles
	c.reader.Reset()
	c.cells = c.cells[:0]
}

// AddText adds a cell that is one text. The text must not change until the row is finished and used.
func (c *Converter) AddText(want Want, text []byte) error {
	switch {
	case c.Columns.AsItems:
		return c.AddTree(want, tree.Tree{{Type: tree.String, Text: text}})
	case c.Columns.Kind == table.Key:
		c.reader.AddPlain(want.Key, text)
		return nil
	}
	return c.reader.AddText(want.Key, text)
}

// AddTree adds a nested cell. As with AddText, its texts are not copied.
func (c *Converter) AddTree(want Want, t tree.Tree) error {
	switch {
	case c.Columns.AsItems:
		return c.addItemCell(want, t)
	case c.Columns.Kind == table.Key:
		return c.addIntegers(want, t)
	}
	return c.reader.AddTree(want.Key, t)
}

// addIntegers writes a list as Python prints it, so that it equals its own export to CSV.
func (c *Converter) addIntegers(want Want, t tree.Tree) error {
	if t.Is(tree.Null) {
		return nil
	} else if !t.Is(tree.List) {
		return errNotIntegers
	}
	text := append(make([]byte, 0, 8*len(t)), '[')
	for i, node := range t[1:] {
		if node.Type != tree.Literal || len(bytes.TrimLeft(node.Text, "-0123456789")) > 0 {
			return errNotIntegers
		}
		if i > 0 {
			text = append(text, ", "...)
		}
		text = append(text, node.Text...)
	}
	c.reader.AddPlain(want.Key, append(text, ']'))
	return nil
}

// FinishRow sets the row's value if its kind is Text or Key. Its error does not need a column's name before it.
func (c *Converter) FinishRow(row *table.Row) error {
	if c.Columns.Value == "" || c.Columns.Kind != table.Text && c.Columns.Kind != table.Key {
		return nil
	}
	if size := c.reader.Bytes(); size > table.MaxValueBytes {
		return fmt.Errorf("the row holds %d bytes to compare, past the limit of %d MiB", size, table.MaxValueBytes>>20)
	}
	if c.Columns.AsItems {
		return c.finishItems(row)
	}
	row.Value, row.Null = c.reader.Value()
	if notes := &c.reader.Notes; notes.IsChat || len(notes.SkippedRoles) > 0 {
		row.Chat = notes
	}
	return nil
}

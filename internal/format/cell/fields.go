package cell

import (
	"errors"
	"fmt"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
)

var (
	errNotTurn = errors.New("holds a list of objects that are not chat turns (role and content, or from and value); name one of their fields with a dotted path")
	errNotText = errors.New("holds a list of numbers or other values that are not text")
)

// StartRow must be called before the cells of each row are added.
func (c *Converter) StartRow() {
	c.fields.Reset()
	c.encoded = c.encoded[:0]
}

// AddText adds a cell that is one text. The text must not change until the row is finished and used.
func (c *Converter) AddText(column int, text []byte) {
	key := fields.Key{Column: column}
	// If only one role is compared, plain text gets that role, so that a question can be a duplicate of a chat that asks it.
	if len(c.Columns.Roles) == 1 && len(c.Columns.More) == 0 {
		key.Role = c.Columns.Roles[0]
	}
	c.fields.Add(key, text)
}

// AddTree adds a cell that is a list of texts or of chat turns. As with AddText, its texts are not copied.
func (c *Converter) AddTree(column int, t Tree) error {
	switch t[0].Type {
	case Literal:
		return errNotText
	case String:
		c.AddText(column, t[0].Text)
	case Object:
		return c.addObject(column, t)
	}
	for m := range t.members() {
		if err := c.AddTree(column, m); err != nil {
			return err
		}
	}
	return nil
}

// FinishRow sets the row's value if its kind is Text or Key. Its error does not need a column's name before it.
func (c *Converter) FinishRow(row *table.Row) error {
	if c.Columns.Value == "" || c.Columns.Kind != table.Text && c.Columns.Kind != table.Key {
		return nil
	}
	if size := c.fields.Bytes(); size > table.MaxValueBytes {
		return fmt.Errorf("the row holds %d bytes to compare, past the limit of %d MiB", size, table.MaxValueBytes>>20)
	}
	row.Value, row.Null = c.fields.Value()
	return nil
}

func (c *Converter) addObject(column int, t Tree) error {
	if role, contentKey := t.speaker(); role != "" {
		return c.addTurn(fields.Key{Column: column, Role: role}, t, contentKey)
	}
	if text := textOfBlock(t); text != nil {
		c.AddText(column, text[0].Text)
		return nil
	}
	return errNotTurn
}

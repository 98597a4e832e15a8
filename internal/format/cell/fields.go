package cell

import (
	"errors"
	"fmt"
	"slices"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
)

var (
	errNotTurn = errors.New("holds a list of objects that are not chat turns (role and content, or from and value); name one of their fields with a dotted path")
	errNotText = errors.New("holds a list of numbers or other values that are not text")
)

// The names of a turn's speaker and words, in both spellings.
var turnSpellings = [][2]string{{"role", "content"}, {"from", "value"}}

// IsTurn reports whether objects with these members are chat turns.
func IsTurn(has func(name string) bool) bool {
	return slices.ContainsFunc(turnSpellings, func(names [2]string) bool { return has(names[0]) && has(names[1]) })
}

// CommonRole returns the usual name of a role.
func CommonRole(role string) string {
	switch role {
	case "human":
		return "user"
	case "gpt":
		return "assistant"
	}
	return role
}

// StartRow comes before the cells of a row are added.
func (c *Converter) StartRow() {
	c.fields.Reset()
	c.encoded = c.encoded[:0]
}

// AddText adds a cell that is one text. It must stay valid for the row.
func (c *Converter) AddText(column int, text []byte) { c.fields.Add(fields.Key{Column: column}, text) }

// AddTree adds a cell that is a list of texts or of chat turns. Its texts must stay valid for the row.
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

// FinishRow sets the value of a row of texts or keys. Its error is a whole sentence.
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
	for _, names := range turnSpellings {
		speaker := t.member(names[0])
		if speaker == nil || speaker[0].Type != String || len(speaker[0].Text) == 0 {
			continue
		}
		return c.addTurn(fields.Key{Column: column, Role: CommonRole(asString(speaker[0].Text))}, t, names[1])
	}
	if text := textOfBlock(t); text != nil {
		c.AddText(column, text[0].Text)
		return nil
	}
	return errNotTurn
}

var toolCallNames = []string{"tool_calls", "function_call"}

func (c *Converter) addTurn(key fields.Key, turn Tree, contentName string) error {
	// A turn whose words are under another name would pass for an empty one, and its chat for a duplicate.
	saysWhat := false
	for m := range turn.members() {
		saysWhat = saysWhat || string(m[0].Key) == contentName || slices.Contains(toolCallNames, asString(m[0].Key))
	}
	if !saysWhat && turn[0].below > 1 {
		return errNotTurn
	}
	if len(c.Columns.Roles) > 0 && !slices.Contains(c.Columns.Roles, key.Role) {
		return nil
	}
	if content := turn.member(contentName); content != nil && content[0].Type == List {
		for block := range content.members() {
			c.addBlock(key, block)
		}
	} else if content != nil {
		c.addBlock(key, content)
	}
	for _, name := range toolCallNames {
		if calls := turn.member(name); calls != nil && (calls[0].Type != List || len(calls) > 1) {
			c.addBlock(key, calls)
		}
	}
	return nil
}

func (c *Converter) addBlock(key fields.Key, block Tree) {
	if text := textOfBlock(block); text != nil {
		c.fields.Add(key, text[0].Text)
	} else if block[0].Type != Null {
		start := len(c.encoded)
		c.encoded = block.appendJSON(c.encoded)
		c.fields.Add(key, c.encoded[start:])
	}
}

// textOfBlock returns a String, or nil if the block is not text.
func textOfBlock(block Tree) Tree {
	if block[0].Type == String {
		return block
	}
	kind, text := block.member("type"), block.member("text")
	if kind == nil || text == nil || text[0].Type != String {
		return nil
	}
	switch string(kind[0].Text) {
	case "text", "input_text", "output_text":
		return text
	}
	return nil
}

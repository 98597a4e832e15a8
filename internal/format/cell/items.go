package cell

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/tree"
)

// itemCell is one cell of a row of an evaluation set.
type itemCell struct {
	Want
	tree tree.Tree
}

// addItemCell keeps a cell until the row is finished, because the other columns of its expression decide which items it gives.
func (c *Converter) addItemCell(want Want, t tree.Tree) error {
	t = appendWithChoices(make(tree.Tree, 0, len(t)), t)
	if want.IsJoined && !slices.ContainsFunc(t, func(n tree.Node) bool { return n.Type == tree.Object }) {
		for i := range t {
			if t[i].Type == tree.Literal {
				t[i].Type = tree.String // the choices of a question may be numbers
			}
		}
	}
	c.cells = append(c.cells, itemCell{want, t})
	return c.reader.AddTree(want.Key, t) // this finds any error while the column's name is known
}

func (c *Converter) finishItems(row *table.Row) error {
	row.Null = false
	for cells := c.cells; len(cells) > 0; {
		count := 1
		for count < len(cells) && cells[count].Expression == cells[0].Expression {
			count++
		}
		index := -1
		if err := c.addItems(row, cells[:count], sharedDepth(cells[:count]), &index); err != nil {
			return err
		}
		cells = cells[count:]
	}
	return nil
}

// sharedDepth counts the names at the start of all the cells' dotted paths, which bounds the lists that they can share.
func sharedDepth(cells []itemCell) int {
	shared := strings.Split(cells[0].Name, ".")
	shared = shared[:len(shared)-1]
	for _, cell := range cells[1:] {
		for len(shared) > 0 && !strings.HasPrefix(cell.Name, strings.Join(shared, ".")+".") {
			shared = shared[:len(shared)-1]
		}
	}
	return len(shared)
}

// addItems adds an item for each object of the list that all cells lead through, or else one for all.
// index is that of the last object so far.
func (c *Converter) addItems(row *table.Row, cells []itemCell, depth int, index *int) error {
	if len(cells) == 0 {
		return nil
	}
	var lists [][]tree.Tree
	for _, cell := range cells {
		if elements := slices.Collect(cell.tree.Members()); depth > 0 && cell.tree[0].IsOnPath && (lists == nil || len(elements) == len(lists[0])) {
			lists = append(lists, elements)
		}
	}
	if len(lists) < len(cells) {
		return c.addItem(row, cells, *index)
	}
	for at := range lists[0] {
		var inObject []itemCell
		isInnermost := false
		for i, cell := range cells {
			if cell.tree = lists[i][at]; !cell.tree.Is(tree.Null) {
				inObject = append(inObject, cell)
				isInnermost = isInnermost || !cell.tree[0].IsOnPath || depth == 1
			}
		}
		if isInnermost || inObject == nil {
			*index++
		}
		if err := c.addItems(row, inObject, depth-1, index); err != nil {
			return err
		}
	}
	return nil
}

func (c *Converter) addItem(row *table.Row, cells []itemCell, index int) error {
	item := table.Item{Expression: cells[0].Expression, Index: index}
	c.reader.Reset()
	for _, cell := range cells {
		if err := c.reader.AddTree(cell.Key, cell.tree); err != nil {
			return fmt.Errorf("column %q %w", cell.Name, err)
		}
		for i := 0; i < len(cell.tree) && cell.IsJoined; i++ {
			if cell.tree[i].Type == tree.String {
				item.Parts = append(item.Parts, bytes.Clone(cell.tree[i].Text))
			}
		}
	}
	value, _ := c.reader.Value()
	for key, text := range fields.Each(bytes.Clone(value)) {
		if len(text) > 0 && !key.IsMedia() {
			item.Texts, item.Roles = append(item.Texts, text), append(item.Roles, key.Role)
		}
	}
	if c.reader.Notes.IsChat {
		item.Parts = nil
	}
	if len(item.Texts) > 0 {
		row.Items = append(row.Items, item)
	}
	return nil
}

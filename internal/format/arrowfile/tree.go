package arrowfile

import (
	"unsafe"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/neardup/neardup/internal/format/cell"
)

// appendTree appends the value at a path, following it into each struct of a list. It stops early after cell.MaxNodes nodes.
func (v value) appendTree(tree *cell.Tree, key []byte, path cell.Path[field]) {
	v, path, present := v.follow(path)
	if !present {
		tree.Add(cell.Null, key, nil)
		return
	}
	switch a := v.array.(type) {
	case *array.Struct:
		at := tree.Open(cell.Object, key)
		t := a.DataType().(*arrow.StructType)
		for i := range a.NumField() {
			name := t.Field(i).Name
			value{a.Field(i), v.at}.appendTree(tree, unsafe.Slice(unsafe.StringData(name), len(name)), nil)
		}
		tree.Close(at)
	case *array.Map:
		at := tree.Open(cell.Object, key)
		for i, end := a.ValueOffsets(v.at); i < end && len(*tree) <= cell.MaxNodes; i++ {
			value{a.Items(), int(i)}.appendTree(tree, value{a.Keys(), int(i)}.appendText(nil), nil)
		}
		tree.Close(at)
	case array.ListLike:
		at := tree.Open(cell.List, key)
		for i, end := a.ValueOffsets(v.at); i < end && len(*tree) <= cell.MaxNodes; i++ {
			value{a.ListValues(), int(i)}.appendTree(tree, nil, path)
		}
		tree.Close(at)
	default:
		v.appendSingle(tree, key)
	}
}

func (v value) appendSingle(tree *cell.Tree, key []byte) {
	t := v.array.DataType()
	id := t.ID()
	switch {
	case isString(t):
		text, _ := v.bytes()
		tree.Add(cell.String, key, text)
	case arrow.IsInteger(id) || arrow.IsFloating(id) || arrow.IsDecimal(id) || id == arrow.BOOL:
		tree.Add(cell.Literal, key, v.appendText(nil))
	default:
		tree.Add(cell.String, key, v.appendText(nil))
	}
}

package arrowfile

import (
	"unsafe"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/tree"
)

// appendTree appends the value at a path, following it into each struct of a list. It stops early after tree.MaxNodes nodes.
// isJSON says that the value's field has the extension type of JSON.
func (v value) appendTree(dst *tree.Tree, key []byte, path cell.Path[field], isJSON bool) {
	v, path, present := v.follow(path)
	if !present {
		dst.Add(tree.Null, key, nil)
		return
	}
	switch a := v.array.(type) {
	case *array.Struct:
		at := dst.Open(tree.Object, key)
		t := a.DataType().(*arrow.StructType)
		for i := range a.NumField() {
			member := t.Field(i)
			value{a.Field(i), v.at}.appendTree(dst, unsafe.Slice(unsafe.StringData(member.Name), len(member.Name)), nil, holdsJSON(member))
		}
		dst.Close(at)
	case *array.Map:
		at := dst.Open(tree.Object, key)
		for i, end := a.ValueOffsets(v.at); i < end && len(*dst) <= tree.MaxNodes; i++ {
			value{a.Items(), int(i)}.appendTree(dst, value{a.Keys(), int(i)}.appendText(nil), nil, false)
		}
		dst.Close(at)
	case array.ListLike:
		at := dst.Open(tree.List, key)
		(*dst)[at].IsOnPath = len(path) > 0
		areJSON := holdsJSON(a.DataType().(arrow.ListLikeType).ElemField())
		for i, end := a.ValueOffsets(v.at); i < end && len(*dst) <= tree.MaxNodes; i++ {
			value{a.ListValues(), int(i)}.appendTree(dst, nil, path, areJSON)
		}
		dst.Close(at)
	default:
		v.appendSingle(dst, key)
		if last := &(*dst)[len(*dst)-1]; isJSON && last.Type == tree.String {
			last.Type = tree.Encoded
		}
	}
}

func holdsJSON(f arrow.Field) bool {
	name, _ := f.Metadata.GetValue(ipc.ExtensionTypeKeyName)
	return name == "arrow.json"
}

func (v value) appendSingle(dst *tree.Tree, key []byte) {
	t := v.array.DataType()
	id := t.ID()
	switch {
	case isString(t):
		text, _ := v.bytes()
		dst.Add(tree.String, key, text)
	case arrow.IsInteger(id) || arrow.IsFloating(id) || arrow.IsDecimal(id) || id == arrow.BOOL:
		dst.Add(tree.Literal, key, v.appendText(nil))
	default:
		dst.Add(tree.String, key, v.appendText(nil))
	}
}

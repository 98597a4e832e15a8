package arrowfile

import (
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/chat"
	"github.com/neardup/neardup/internal/format/table"
)

// field implements cell.Field.
type field struct {
	field arrow.Field
	// position is the field's index in the schema or in its struct.
	position int
	isInList bool
}

func fieldsOf(all []arrow.Field, isInList bool) (fields []field) {
	for position, f := range all {
		fields = append(fields, field{f, position, isInList})
	}
	return fields
}

func (f field) Name() string { return f.field.Name }

func (f field) valueType() arrow.DataType { return valueType(f.field.Type) }

// valueType returns the type of the values behind any dictionary or run-end encoding.
func valueType(t arrow.DataType) arrow.DataType {
	switch t := t.(type) {
	case *arrow.DictionaryType:
		return valueType(t.ValueType)
	case *arrow.RunEndEncodedType:
		return valueType(t.Encoded())
	}
	return t
}

// innermost returns the element type of a list or of nested lists. For any other field it returns the field's own type.
func (f field) innermost() (t arrow.DataType, isInList bool) {
	t, isInList = f.valueType(), f.isInList
	for {
		list, isList := t.(arrow.ListLikeType)
		if !isList || t.ID() == arrow.MAP {
			return t, isInList
		}
		t, isInList = valueType(list.Elem()), true
	}
}

func (f field) Inside() []field {
	inner, isInList := f.innermost()
	if t, isStruct := inner.(*arrow.StructType); isStruct {
		return fieldsOf(t.Fields(), isInList)
	}
	return nil
}

// HoldsMaps implements cell.Field.
func (f field) HoldsMaps() bool {
	t, _ := f.innermost()
	m, isMap := t.(*arrow.MapType)
	return isMap && isString(m.KeyType())
}

func (f field) holdsText() bool {
	t, isInList := f.innermost()
	if turn, isMap := t.(*arrow.MapType); isMap {
		return isInList && isString(turn.KeyType())
	}
	if turn, isStruct := t.(*arrow.StructType); isStruct {
		has := func(name string) bool {
			return slices.ContainsFunc(turn.Fields(), func(member arrow.Field) bool {
				_, isList := field{field: member}.innermost()
				return member.Name == name && (isInList || isList)
			})
		}
		return chat.HasTurnKeys(has) || isInList && chat.MayBeChat(has) // outside a list, it is a struct of lists
	}
	return isString(t) || isBinary(t) || t.ID() == arrow.NULL
}

func (f field) Describe() string { return f.valueType().Name() + " values" }

func (f field) Suits(role cell.Role, kind table.Kind) bool {
	t := f.valueType()
	id := t.ID()
	list, isList := t.(arrow.ListLikeType)
	switch {
	case role == cell.Value && kind == table.Text:
		return f.holdsText()
	case f.isInList:
		return false
	case id == arrow.NULL:
		return true
	case role.TakesAnyValue(kind):
		return !arrow.IsNested(id) || role == cell.Value && isList && (arrow.IsInteger(list.Elem().ID()) || list.Elem().ID() == arrow.NULL)
	case role == cell.RankBy:
		return isString(t) || isRank(id)
	case isList:
		element := list.Elem().ID()
		return element == arrow.NULL || arrow.IsInteger(element) || kind == table.Vector && arrow.IsFloating(element)
	case kind == table.Vector:
		return isString(t)
	}
	return isString(t) || isBinary(t) || id == arrow.FIXED_SIZE_BINARY || id == arrow.INT64 || id == arrow.UINT64
}

func isString(t arrow.DataType) bool {
	return t.ID() == arrow.STRING || t.ID() == arrow.LARGE_STRING || t.ID() == arrow.STRING_VIEW
}

func isBinary(t arrow.DataType) bool {
	return t.ID() == arrow.BINARY || t.ID() == arrow.LARGE_BINARY || t.ID() == arrow.BINARY_VIEW
}

func isRank(id arrow.Type) bool {
	switch id {
	case arrow.BOOL, arrow.DATE32, arrow.DATE64, arrow.TIMESTAMP, arrow.TIME32, arrow.TIME64, arrow.DURATION:
		return true
	}
	return arrow.IsInteger(id) || arrow.IsFloating(id) || arrow.IsDecimal(id)
}

// value is one element of an array.
type value struct {
	array arrow.Array
	at    int
}

// unwrap resolves dictionary and run-end encoding, and reports whether the value is not null.
func (v value) unwrap() (_ value, present bool) {
	switch a := v.array.(type) {
	case *array.Null:
		return v, false
	case *array.RunEndEncoded:
		return value{a.Values(), a.GetPhysicalIndex(v.at)}.unwrap()
	case *array.Dictionary:
		if a.IsValid(v.at) {
			return value{a.Dictionary(), a.GetValueIndex(v.at)}.unwrap()
		}
	}
	return v, v.array.IsValid(v.at)
}

// follow descends through structs along a path. It returns the value at which it stopped, and the rest of the path.
func (v value) follow(path cell.Path[field]) (_ value, rest cell.Path[field], present bool) {
	for {
		v, present = v.unwrap()
		members, isStruct := v.array.(*array.Struct)
		if !present || !isStruct || len(path) == 0 {
			return v, path, present
		}
		v, path = value{members.Field(path[0].position), v.at}, path[1:]
	}
}

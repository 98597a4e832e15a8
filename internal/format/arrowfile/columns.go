package arrowfile

import (
	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
)

// field implements cell.Field.
type field struct {
	field arrow.Field
	// position is among the fields of the schema or of a struct.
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

// valueType looks through the encodings that change no value.
func valueType(t arrow.DataType) arrow.DataType {
	switch t := t.(type) {
	case *arrow.DictionaryType:
		return valueType(t.ValueType)
	case *arrow.RunEndEncodedType:
		return valueType(t.Encoded())
	}
	return t
}

// innermost returns the type of a list's elements, through any lists of lists, or else the field's own.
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

func (f field) holdsText() bool {
	t, isInList := f.innermost()
	if turn, isMap := t.(*arrow.MapType); isMap {
		return isInList && isString(turn.KeyType())
	}
	if turn, isStruct := t.(*arrow.StructType); isStruct {
		return isInList && cell.IsTurn(func(name string) bool { return len(turn.FieldIndices(name)) > 0 })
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
		return !arrow.IsNested(id)
	case role == cell.RankBy:
		return isString(t) || isRank(id)
	case isList:
		element := list.Elem().ID()
		return element == arrow.NULL || arrow.IsInteger(element) || kind == table.Vector && isFloat(element)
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

func isFloat(id arrow.Type) bool {
	return id == arrow.FLOAT16 || id == arrow.FLOAT32 || id == arrow.FLOAT64
}

func isRank(id arrow.Type) bool {
	switch id {
	case arrow.BOOL, arrow.DATE32, arrow.DATE64, arrow.TIMESTAMP, arrow.TIME32, arrow.TIME64, arrow.DURATION:
		return true
	}
	return arrow.IsInteger(id) || isFloat(id) || arrow.IsDecimal(id)
}

// value is one element of an array.
type value struct {
	array arrow.Array
	at    int
}

// plain looks through the same encodings as valueType.
func (v value) plain() (_ value, present bool) {
	switch a := v.array.(type) {
	case *array.Null:
		return v, false
	case *array.RunEndEncoded:
		return value{a.Values(), a.GetPhysicalIndex(v.at)}.plain()
	case *array.Dictionary:
		if a.IsValid(v.at) {
			return value{a.Dictionary(), a.GetValueIndex(v.at)}.plain()
		}
	}
	return v, v.array.IsValid(v.at)
}

// follow goes along a path as far as structs lead, and returns what is left of it.
func (v value) follow(path cell.Path[field]) (_ value, rest cell.Path[field], present bool) {
	for {
		v, present = v.plain()
		members, isStruct := v.array.(*array.Struct)
		if !present || !isStruct || len(path) == 0 {
			return v, path, present
		}
		v, path = value{members.Field(path[0].position), v.at}, path[1:]
	}
}

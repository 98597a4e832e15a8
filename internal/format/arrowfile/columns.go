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
}

func fieldsOf(all []arrow.Field) (fields []field) {
	for position, f := range all {
		fields = append(fields, field{f, position})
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

func (f field) Inside() []field {
	if t, isStruct := f.valueType().(*arrow.StructType); isStruct {
		return fieldsOf(t.Fields())
	}
	return nil
}

func (f field) Describe() string { return f.valueType().Name() + " values" }

func (f field) Suits(role cell.Role, kind table.Kind) bool {
	t := f.valueType()
	id := t.ID()
	list, isList := t.(arrow.ListLikeType)
	switch {
	case id == arrow.NULL:
		return true
	case role == cell.ID:
		return !arrow.IsNested(id)
	case role == cell.RankBy:
		return isString(t) || isRank(id)
	case kind == table.Text:
		return isString(t) || isBinary(t)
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

// follow returns a row's value at the end of a path.
func follow(batch arrow.RecordBatch, path cell.Path[field], row int) (v value, present bool) {
	v, present = value{batch.Column(path[0].position), row}.plain()
	for _, inner := range path[1:] {
		if present {
			v, present = value{v.array.(*array.Struct).Field(inner.position), v.at}.plain()
		}
	}
	return v, present
}

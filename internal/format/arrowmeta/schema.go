package arrowmeta

import (
	"iter"
	"slices"
)

// Fields of Schema, Field, KeyValue, DictionaryEncoding and Union, and some kinds of type.
const (
	schemaEndianness = 0
	schemaFields     = 1
	schemaMetadata   = 2

	fieldName       = 0
	fieldTypeKind   = 2
	fieldType       = 3
	fieldDictionary = 4
	fieldChildren   = 5
	fieldMetadata   = 6

	pairKey   = 0
	pairValue = 1

	encodingID = 0

	binaryViewKind = 23
	stringViewKind = 24
	unionKind      = 14
	unionCodes     = 1
)

// maxNesting is the same limit as in arrow-go.
const maxNesting = 64

// Schema holds the parts of a schema that neardup needs. The values of Metadata are slices of the parsed bytes.
type Schema struct {
	Fields      []Field
	Metadata    map[string][]byte
	IsBigEndian bool
}

// Field is a column, or a part of one.
type Field struct {
	Name         string
	IsDictionary bool
	Children     []Field

	isView       bool
	table        table
	dictionaryID int64
}

// Fits reports whether a batch has a buffer count for each of its view arrays. arrow-go does not check the length of that list.
func (s Schema) Fits(batch Message) bool {
	needed := viewsIn(s.Fields)
	if batch.Kind == Dictionary {
		needed = viewsInDictionary(s.Fields, batch.DictionaryID)
	}
	return batch.viewArrays >= needed
}

// viewsIn counts view arrays, except in the values of dictionaries, which are stored in their own messages.
func viewsIn(fields []Field) (count int) {
	for _, f := range fields {
		switch {
		case f.IsDictionary:
		case f.isView:
			count++
		default:
			count += viewsIn(f.Children)
		}
	}
	return count
}

// HasNestedDictionaries reports whether the values of a dictionary use another dictionary.
func (s Schema) HasNestedDictionaries() bool {
	for f := range each(s.Fields) {
		for inner := range each(f.Children) {
			if f.IsDictionary && inner.IsDictionary {
				return true
			}
		}
	}
	return false
}

// each yields some fields and all that are inside them.
func each(fields []Field) iter.Seq[Field] {
	return func(yield func(Field) bool) {
		for rest := slices.Clone(fields); len(rest) > 0 && yield(rest[0]); {
			rest = append(rest[1:], rest[0].Children...)
		}
	}
}

func viewsInDictionary(fields []Field, id int64) (count int) {
	for _, f := range fields {
		count = max(count, viewsInDictionary(f.Children, id))
		if f.IsDictionary && f.dictionaryID == id {
			f.IsDictionary = false
			count = max(count, viewsIn([]Field{f}))
		}
	}
	return count
}

// budget limits the work of parsing. Tables may share their parts, so a few bytes could expand to billions of fields.
type budget struct{ left int }

func newBudget(metadata []byte) *budget { return &budget{left: 16*len(metadata) + 1<<20} }

func (b *budget) spend(bytes int) {
	const eachItem = 16
	b.left -= bytes + eachItem
	if b.left < 0 {
		panic(errCorrupt)
	}
}

func (b *budget) readSchema(t table) Schema {
	return Schema{
		Fields:      b.readFields(t, schemaFields, 0),
		Metadata:    b.readPairs(t, schemaMetadata),
		IsBigEndian: t.GetInt16Slot(slot(schemaEndianness), 0) != 0,
	}
}

func (b *budget) readFields(parent table, list, depth int) (fields []Field) {
	parent.eachTable(list, func(t table) {
		if depth >= maxNesting {
			panic(errCorrupt)
		}
		name := t.text(fieldName)
		b.spend(len(name))
		b.readPairs(t, fieldMetadata)
		kind := t.GetByteSlot(slot(fieldTypeKind), 0)
		if kind == unionKind {
			_, codes := t.required(fieldType).vector(unionCodes, 4)
			b.spend(len(codes))
		}
		field := Field{Name: string(name), Children: b.readFields(t, fieldChildren, depth+1), table: t, isView: kind == binaryViewKind || kind == stringViewKind}
		if encoding, present := t.child(fieldDictionary); present {
			field.IsDictionary = true
			field.dictionaryID = encoding.GetInt64Slot(slot(encodingID), 0)
		}
		fields = append(fields, field)
	})
	return fields
}

func (b *budget) readPairs(parent table, list int) map[string][]byte {
	pairs := map[string][]byte{}
	parent.eachTable(list, func(t table) {
		key, value := t.text(pairKey), t.text(pairValue)
		b.spend(len(key) + len(value))
		pairs[string(key)] = value
	})
	return pairs
}

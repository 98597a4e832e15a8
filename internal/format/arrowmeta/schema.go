package arrowmeta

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

// maxNesting is the limit of arrow-go.
const maxNesting = 64

// Schema is what matters here of a schema. Its slices are parts of the metadata.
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
	dictionaryID int64
}

// Fits reports whether a batch counts the buffers of each of its arrays of views. arrow-go reads past a list that is too short.
func (s Schema) Fits(batch Message) bool {
	needed := viewsIn(s.Fields)
	if batch.Kind == Dictionary {
		needed = viewsInDictionary(s.Fields, batch.dictionaryID)
	}
	return batch.viewArrays >= needed
}

// viewsIn leaves out the values of dictionaries, which have batches of their own.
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

// allowance bounds the work on some metadata. Tables may share their parts, so a few bytes could stand for billions.
type allowance struct{ left int }

func newAllowance(metadata []byte) *allowance { return &allowance{left: 16*len(metadata) + 1<<20} }

func (a *allowance) spend(bytes int) {
	const eachItem = 16
	a.left -= bytes + eachItem
	if a.left < 0 {
		panic(ErrGarbled)
	}
}

func (a *allowance) readSchema(t table) Schema {
	return Schema{
		Fields:      a.readFields(t, schemaFields, 0),
		Metadata:    a.readPairs(t, schemaMetadata),
		IsBigEndian: t.GetInt16Slot(slot(schemaEndianness), 0) != 0,
	}
}

func (a *allowance) readFields(parent table, list, depth int) (fields []Field) {
	parent.eachTable(list, func(t table) {
		if depth >= maxNesting {
			panic(ErrGarbled)
		}
		name := t.text(fieldName)
		a.spend(len(name))
		a.readPairs(t, fieldMetadata)
		kind := t.GetByteSlot(slot(fieldTypeKind), 0)
		if kind == unionKind {
			_, codes := t.required(fieldType).vector(unionCodes, 4)
			a.spend(len(codes))
		}
		field := Field{Name: string(name), Children: a.readFields(t, fieldChildren, depth+1), isView: kind == binaryViewKind || kind == stringViewKind}
		if encoding, present := t.child(fieldDictionary); present {
			field.IsDictionary = true
			field.dictionaryID = encoding.GetInt64Slot(slot(encodingID), 0)
		}
		fields = append(fields, field)
	})
	return fields
}

func (a *allowance) readPairs(parent table, list int) map[string][]byte {
	pairs := map[string][]byte{}
	parent.eachTable(list, func(t table) {
		key, value := t.text(pairKey), t.text(pairValue)
		a.spend(len(key) + len(value))
		pairs[string(key)] = value
	})
	return pairs
}

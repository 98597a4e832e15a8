package parquetfile

import (
	"bytes"
	"encoding/base64"
	"slices"

	"github.com/neardup/neardup/internal/format/arrowmeta"
	"github.com/neardup/neardup/internal/format/pandas"
	"github.com/neardup/neardup/internal/format/thrift"
)

// pandas and Arrow store their own schema in a Parquet file's key-value metadata.

// arrowSchemaKey is the key of an Arrow schema message in base64.
const arrowSchemaKey = "ARROW:schema"

func (f *footer) value(key string) []byte {
	for raw := range f.metadata.Structs(fileKeyValues) {
		if pair := thrift.Fields(raw); string(pair.Bytes(pairKey)) == key {
			return pair.Bytes(pairValue)
		}
	}
	return nil
}

// arrowSchema returns the message and its schema, which points into it. Both are empty if it is missing or unreadable.
func (f *footer) arrowSchema() ([]byte, arrowmeta.Schema) {
	encoded, err := base64.StdEncoding.AppendDecode(nil, f.value(arrowSchemaKey))
	prefixBytes, _, ok := arrowmeta.Prefix(encoded)
	if err != nil || !ok {
		return nil, arrowmeta.Schema{}
	}
	message, err := arrowmeta.ParseMessage(encoded[prefixBytes:])
	if err != nil {
		return nil, arrowmeta.Schema{}
	}
	return encoded, message.Schema
}

// categoricals returns the leaves of categorical columns, whose dictionary is the ordered list of categories.
func (f *footer) categoricals() map[*node]bool {
	marked := map[*node]bool{}
	names := pandas.Categoricals(f.value(pandas.Key))
	_, schema := f.arrowSchema()
	for i, column := range f.schema.root.children {
		leaves := column.appendLeaves(nil)
		var areDictionaries []bool
		if i < len(schema.Fields) {
			areDictionaries = appendIsDictionary(nil, schema.Fields[i])
		}
		// If the two schemas do not match leaf for leaf, any leaf may be the dictionary.
		isUnclear := len(areDictionaries) != len(leaves)
		markAll := slices.Contains(names, column.name) || isUnclear && slices.Contains(areDictionaries, true)
		for at, leaf := range leaves {
			marked[leaf] = markAll || !isUnclear && areDictionaries[at]
		}
	}
	return marked
}

func (n *node) appendLeaves(leaves []*node) []*node {
	if n.isLeaf {
		return append(leaves, n)
	}
	for _, child := range n.children {
		leaves = child.appendLeaves(leaves)
	}
	return leaves
}

// appendIsDictionary appends, for each leaf of a field, whether it has a dictionary type.
func appendIsDictionary(answers []bool, field arrowmeta.Field) []bool {
	if len(field.Children) == 0 {
		return append(answers, field.IsDictionary)
	}
	for _, child := range field.Children {
		answers = appendIsDictionary(answers, child)
	}
	return answers
}

// withoutRangeIndex returns the file's metadata without any pandas RangeIndex, and calls lost if there was one.
func (f *footer) withoutRangeIndex(lost func(name string)) thrift.Struct {
	changed := map[string][]byte{}
	if index, found := pandas.FindRangeIndex(f.value(pandas.Key)); found {
		changed[pandas.Key] = index.Without
		lost(index.Name)
	}
	message, schema := f.arrowSchema()
	if index, found := pandas.FindRangeIndex(schema.Metadata[pandas.Key]); found {
		message = bytes.Replace(message, schema.Metadata[pandas.Key], index.Without, 1)
		changed[arrowSchemaKey] = base64.StdEncoding.AppendEncode(nil, message)
		lost(index.Name)
	}
	if len(changed) == 0 {
		return f.metadata
	}
	return editEach(f.metadata, fileKeyValues, func(_ int, pair thrift.Struct) thrift.Struct {
		if value, isChanged := changed[string(pair.Bytes(pairKey))]; isChanged {
			return pair.With(thrift.Bytes(pairValue, value))
		}
		return pair
	})
}

// editEach returns a copy of s in which edit has been applied to each struct in the field list.
func editEach(s thrift.Struct, list int16, edit func(i int, element thrift.Struct) thrift.Struct) thrift.Struct {
	var edited [][]byte
	for raw := range s.Structs(list) {
		edited = append(edited, edit(len(edited), thrift.Fields(raw)).Encode())
	}
	return s.With(thrift.StructList(list, edited))
}

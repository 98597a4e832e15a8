package parquetfile

import (
	"fmt"
	"iter"
	"time"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/thrift"
)

// meaning is what a node's logical or converted type says about its values.
type meaning int

const (
	meansPhysical meaning = iota
	meansString
	meansUnsigned
	meansDecimal
	meansDate
	meansTime
	meansTimestamp
	meansUUID
	meansFloat16
	meansNull
	meansList
	meansOther
)

// node is a group or a leaf column of the schema.
type node struct {
	name     string
	parent   *node
	children []*node
	repeated bool
	meaning  meaning
	// The highest levels that the node can have.
	definition, repetition byte

	isLeaf   bool
	index    int // among the leaves
	physical format.Type
	width    int // bytes of a decoded value; 0 for byte arrays
	scale    int
	unit     time.Duration
}

func (n *node) path() string {
	if n.parent == nil || n.parent.parent == nil {
		return n.name
	}
	return n.parent.path() + "." + n.name
}

type schema struct {
	root   *node
	leaves []*node
	fields int
}

func parseSchema(elements iter.Seq[[]byte]) (*schema, error) {
	next, stop := iter.Pull(elements)
	defer stop()
	s := &schema{}
	root, err := s.parseNode(next, nil, 0)
	if err != nil {
		return nil, err
	}
	if _, more := next(); more {
		return nil, damaged("the schema has fields outside its root")
	}
	s.root = root
	return s, nil
}

func (s *schema) parseNode(next func() ([]byte, bool), parent *node, depth int) (*node, error) {
	raw, ok := next()
	if !ok {
		return nil, damaged("the schema ends early")
	}
	if s.fields++; s.fields > maxFields || depth > maxNesting {
		return nil, fmt.Errorf("the schema is past the limit of %d fields or %d levels of nesting", maxFields, maxNesting)
	}
	element := thrift.Fields(raw)
	n := &node{name: string(element.Bytes(elementName)), parent: parent}
	children := element.Int(elementChildren)
	if parent != nil {
		repetition := format.FieldRepetitionType(element.Int(elementRepetition))
		n.definition, n.repetition = parent.definition, parent.repetition
		if repetition != format.Required {
			n.definition++
		}
		if n.repeated = repetition == format.Repeated; n.repeated {
			n.repetition++
		}
		n.readMeaning(element)
		if children == 0 && element.Has(elementType) {
			n.isLeaf, n.index = true, len(s.leaves)
			s.leaves = append(s.leaves, n)
			return n, n.readType(element)
		}
	}
	for range children {
		child, err := s.parseNode(next, n, depth+1)
		if err != nil {
			return nil, err
		}
		n.children = append(n.children, child)
	}
	return n, nil
}

func (n *node) readType(element thrift.Struct) error {
	switch n.physical = format.Type(element.Int(elementType)); n.physical {
	case format.Boolean:
		n.width = 1
	case format.Int32, format.Float:
		n.width = 4
	case format.Int64, format.Double:
		n.width = 8
	case format.Int96:
		n.width = 12
	case format.ByteArray:
	case format.FixedLenByteArray:
		length := element.Int(elementLength)
		if length <= 0 || length > maxPageBytes {
			return damaged("column %q has values of %d bytes", n.path(), length)
		}
		n.width = int(length)
	default:
		return damaged("column %q has the unknown type %d", n.path(), n.physical)
	}
	if !n.meaningFitsType() {
		n.meaning = meansOther
	}
	return nil
}

func (n *node) isInteger() bool { return n.physical == format.Int32 || n.physical == format.Int64 }

func (n *node) isBytes() bool {
	return n.physical == format.ByteArray || n.physical == format.FixedLenByteArray
}

// meaningFitsType lets the code that reads values trust a leaf's meaning.
func (n *node) meaningFitsType() bool {
	const maxScale = 1000
	switch n.meaning {
	case meansString:
		return n.physical == format.ByteArray
	case meansUnsigned, meansTime, meansTimestamp:
		return n.isInteger()
	case meansDate:
		return n.physical == format.Int32
	case meansDecimal:
		return (n.isInteger() || n.isBytes()) && n.scale >= 0 && n.scale <= maxScale
	case meansUUID:
		return n.isBytes() && n.width == 16
	case meansFloat16:
		return n.isBytes() && n.width == 2
	}
	return n.meaning != meansList
}

func (n *node) readMeaning(element thrift.Struct) {
	logical := element.Struct(elementLogical)
	if len(logical) == 0 {
		if element.Has(elementConverted) {
			n.readConvertedMeaning(element)
		}
		return
	}
	switch detail := logical.Struct(logical[0].ID); logical[0].ID {
	case logicalString, logicalEnum, logicalJSON:
		n.meaning = meansString
	case logicalList:
		n.meaning = meansList
	case logicalDecimal:
		n.meaning, n.scale = meansDecimal, int(detail.Int(decimalScale))
	case logicalDate:
		n.meaning = meansDate
	case logicalTime:
		n.meaning = meansTime
	case logicalTimestamp:
		n.meaning, n.unit = meansTimestamp, time.Nanosecond
		if unit := detail.Struct(timestampUnit); unit.Has(unitMillis) {
			n.unit = time.Millisecond
		} else if unit.Has(unitMicros) {
			n.unit = time.Microsecond
		}
	case logicalInteger:
		if detail.IsFalse(integerSigned) {
			n.meaning = meansUnsigned
		}
	case logicalNull:
		n.meaning = meansNull
	case logicalUUID:
		n.meaning = meansUUID
	case logicalFloat16:
		n.meaning = meansFloat16
	default:
		n.meaning = meansOther
	}
}

func (n *node) readConvertedMeaning(element thrift.Struct) {
	switch deprecated.ConvertedType(element.Int(elementConverted)) {
	case deprecated.UTF8, deprecated.Enum, deprecated.Json:
		n.meaning = meansString
	case deprecated.List:
		n.meaning = meansList
	case deprecated.Decimal:
		n.meaning, n.scale = meansDecimal, int(element.Int(elementScale))
	case deprecated.Date:
		n.meaning = meansDate
	case deprecated.TimeMillis, deprecated.TimeMicros:
		n.meaning = meansTime
	case deprecated.TimestampMillis:
		n.meaning, n.unit = meansTimestamp, time.Millisecond
	case deprecated.TimestampMicros:
		n.meaning, n.unit = meansTimestamp, time.Microsecond
	case deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64:
		n.meaning = meansUnsigned
	case deprecated.Int8, deprecated.Int16, deprecated.Int32, deprecated.Int64:
	default:
		n.meaning = meansOther
	}
}

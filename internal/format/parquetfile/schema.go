package parquetfile

import (
	"fmt"
	"iter"
	"time"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/thrift"
)

// node is a field of the schema: a leaf, or a struct, list or map with children.
type node struct {
	name     string
	parent   *node
	children []*node
	repeated bool
	meaning  meaning
	// isJSON is set for strings that hold JSON.
	isJSON bool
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

// parseSchema builds the tree from its elements, which are listed depth first.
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
	s.fields++
	if s.fields > maxFields || depth > maxNesting {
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
		n.repeated = repetition == format.Repeated
		if n.repeated {
			n.repetition++
		}
		n.readMeaning(element)
		if children == 0 && element.Has(elementType) {
			n.isLeaf = true
			n.index = len(s.leaves)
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
	n.physical = format.Type(element.Int(elementType))
	switch n.physical {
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

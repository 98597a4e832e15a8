package parquetfile

import (
	"slices"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/chat"
	"github.com/neardup/neardup/internal/format/table"
)

// choose finds the columns of a file. Its error is a *table.ColumnError.
func (f *footer) choose(file string, columns table.Columns) ([]cell.Chosen[*node], error) {
	if len(f.schema.leaves) == 0 && f.rows == 0 {
		return nil, nil
	}
	return cell.Choose(file, f.schema.root.children, columns)
}

// Name implements cell.Field.
func (n *node) Name() string { return n.name }

// Inside implements cell.Field.
func (n *node) Inside() []*node {
	return n.innermost().children
}

// isWrapper reports whether a node only wraps the one child of a list, and is not a struct in the data.
func (n *node) isWrapper() bool {
	if len(n.children) != 1 {
		return false
	}
	// In a legacy two-level list, a repeated node with one of these names is the element itself.
	isMiddle := n.repeated && n.parent.meaning == meansList && n.name != "array" && n.name != n.parent.name+"_tuple"
	return n.meaning == meansList || isMiddle
}

// innermost returns the element of a list or of nested lists. For any other node it returns the node itself.
func (n *node) innermost() *node {
	for n.isWrapper() {
		n = n.children[0]
	}
	return n
}

// Suits implements cell.Field.
func (n *node) Suits(role cell.Role, kind table.Kind) bool {
	element := n.innermost()
	has := func(name string) bool {
		return slices.ContainsFunc(element.children, func(child *node) bool { return child.name == name && child.hasLeafInList() })
	}
	switch {
	case n.leafFor(role, kind) != nil:
		return true
	case role != cell.Value:
		return false
	case kind == table.Key:
		leaf := n.listElement()
		return leaf != nil && n.parent.repetition == 0 && leaf.holdsCoordinate() && !leaf.isFloat()
	case kind != table.Text:
		return false
	case element.repetition == 0:
		return chat.HasTurnKeys(has) // a struct of lists
	case element.isLeaf:
		return element.meaning == meansNull || element.holds(role, kind)
	}
	// A map may be a chat turn, but its keys are not in the schema, so any map with text keys is accepted.
	return element.isMapOfText() || chat.MayBeChat(has)
}

func (n *node) hasLeafInList() bool {
	return n.isLeaf && n.repetition > 0 || slices.ContainsFunc(n.children, (*node).hasLeafInList)
}

func (n *node) isMapOfText() bool {
	if len(n.children) != 1 || !n.children[0].repeated || len(n.children[0].children) != 2 {
		return false
	}
	key := n.children[0].children[0]
	return key.name == "key" && key.meaning == meansString
}

// HoldsMaps implements cell.Field.
func (n *node) HoldsMaps() bool { return n.innermost().isMapOfText() }

// Describe implements cell.Field.
func (n *node) Describe() string {
	switch {
	case n.innermost().repetition > 0 && !n.innermost().isLeaf:
		return "lists of structs"
	case n.innermost().repetition > 0:
		return "lists"
	case !n.isLeaf:
		return "structs or maps"
	case n.meaning == meansString:
		return "text"
	case n.meaning == meansDecimal:
		return "decimals"
	case n.meaning == meansDate || n.meaning == meansTime || n.meaning == meansTimestamp:
		return "dates or times"
	}
	return n.physical.String() + " values"
}

// leafFor returns the leaf to read for a single value or a vector. It returns nil if the node is neither, or has the wrong type.
func (n *node) leafFor(role cell.Role, kind table.Kind) *node {
	if n.isLeaf && n.repetition == 0 {
		if n.meaning == meansNull || n.holds(role, kind) {
			return n
		}
		return nil
	}
	element := n.listElement()
	if role != cell.Value || kind == table.Text || kind == table.Key || n.parent.repetition > 0 || element == nil || !element.holdsCoordinate() {
		return nil
	}
	if kind == table.Bits && element.isFloat() {
		return nil
	}
	return element
}

// holds reports whether the leaf's type can be used in a role.
func (n *node) holds(role cell.Role, kind table.Kind) bool {
	switch {
	case role.TakesAnyValue(kind):
		return true
	case role == cell.RankBy:
		return n.physical != format.FixedLenByteArray || n.meaning == meansDecimal || n.meaning == meansFloat16
	case kind == table.Text:
		return n.physical == format.ByteArray && n.meaning != meansDecimal
	case kind == table.Vector:
		return n.meaning == meansString
	case n.physical == format.Int64:
		return n.meaning == meansPhysical || n.meaning == meansUnsigned
	}
	return n.isBytes() && n.meaning != meansDecimal && n.meaning != meansFloat16
}

func (n *node) holdsCoordinate() bool {
	switch n.meaning {
	case meansPhysical:
		return n.isInteger() || n.physical == format.Float || n.physical == format.Double
	case meansUnsigned, meansFloat16, meansNull:
		return true
	}
	return false
}

// listElement returns the leaf of a flat list: a standard three-level list, a legacy two-level list or a repeated leaf.
func (n *node) listElement() *node {
	if n.meaning == meansList && len(n.children) == 1 {
		n = n.children[0]
		if n.repeated && len(n.children) == 1 {
			n = n.children[0]
		}
	}
	if n.isLeaf && n.repetition == 1 {
		return n
	}
	return nil
}

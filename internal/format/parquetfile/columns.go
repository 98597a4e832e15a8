package parquetfile

import (
	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
)

// selection holds the leaves to read; nil stands for one that is not read.
type selection [cell.Roles]*node

// choose finds the columns of a file. Its error is a *table.ColumnError.
func (f *footer) choose(file string, columns table.Columns) (chosen selection, err error) {
	if len(f.schema.leaves) == 0 && f.rows == 0 {
		return chosen, nil
	}
	paths, err := cell.Choose(file, f.schema.root.children, columns)
	for role, path := range paths {
		if path != nil {
			chosen[role] = path.Last().leafFor(cell.Role(role), columns.Kind)
		}
	}
	return chosen, err
}

// Name implements cell.Field.
func (n *node) Name() string { return n.name }

// Inside implements cell.Field.
func (n *node) Inside() []*node {
	if n.repetition > 0 || n.meaning == meansList {
		return nil
	}
	return n.children
}

// Suits implements cell.Field.
func (n *node) Suits(role cell.Role, kind table.Kind) bool { return n.leafFor(role, kind) != nil }

// Describe implements cell.Field.
func (n *node) Describe() string {
	switch {
	case n.meaning == meansList || n.repeated:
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

// leafFor returns the leaf to read for a field, or nil if the field does not suit.
func (n *node) leafFor(role cell.Role, kind table.Kind) *node {
	if n.isLeaf && n.repetition == 0 {
		if n.meaning == meansNull || n.holds(role, kind) {
			return n
		}
		return nil
	}
	element := n.listElement()
	if role != cell.Value || kind == table.Text || element == nil || !element.holdsCoordinate() {
		return nil
	}
	if kind == table.Bits && element.isFloat() {
		return nil
	}
	return element
}

// holds reports whether single values of the leaf suit a role.
func (n *node) holds(role cell.Role, kind table.Kind) bool {
	switch {
	case role == cell.ID:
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

// listElement accepts the standard three-level list of single values, the legacy two-level one and a bare repeated leaf.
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

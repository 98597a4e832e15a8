package parquetfile

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/table"
)

// selection holds the leaves to read; nil stands for one that is not read.
type selection struct{ value, id, rank *node }

// role is what a column is wanted for.
type role struct {
	flag, holds string
	// leaf returns the leaf to read for a field, or nil if the field does not suit.
	leaf func(*node) *node
}

var (
	valueRoles = map[table.Kind]role{
		table.Text:   {"--column", "text", scalarWhere(holdsText)},
		table.Vector: {"--column", "lists of numbers", vectorLeaf},
		table.Bits:   {"--column", "64-bit integers, bytes or hex text", scalarWhere(holdsBits)},
	}
	idRole   = role{"--id-column", "single values", scalarWhere(func(*node) bool { return true })}
	rankRole = role{"--keep", "numbers or dates", scalarWhere(holdsRank)}
)

func holdsText(n *node) bool { return n.physical == format.ByteArray && n.meaning != meansDecimal }

func holdsBits(n *node) bool {
	if n.physical == format.Int64 {
		return n.meaning == meansPhysical || n.meaning == meansUnsigned
	}
	return n.isBytes() && n.meaning != meansDecimal && n.meaning != meansFloat16
}

func holdsRank(n *node) bool {
	return n.physical != format.FixedLenByteArray || n.meaning == meansDecimal || n.meaning == meansFloat16
}

func holdsCoordinate(n *node) bool {
	switch n.meaning {
	case meansPhysical:
		return n.isInteger() || n.physical == format.Float || n.physical == format.Double
	case meansUnsigned, meansFloat16, meansNull:
		return true
	}
	return false
}

func scalarWhere(suits func(*node) bool) func(*node) *node {
	return func(n *node) *node {
		if n.isLeaf && n.repetition == 0 && (n.meaning == meansNull || suits(n)) {
			return n
		}
		return nil
	}
}

// vectorLeaf accepts the standard three-level list, the legacy two-level one and a bare repeated leaf.
func vectorLeaf(n *node) *node {
	if n.isLeaf && n.repetition == 0 && n.meaning == meansNull {
		return n
	}
	if n.meaning == meansList && len(n.children) == 1 {
		n = n.children[0]
		if n.repeated && len(n.children) == 1 {
			n = n.children[0]
		}
	}
	if n.isLeaf && n.repetition == 1 && holdsCoordinate(n) {
		return n
	}
	return nil
}

// choose finds the columns of a file. Its error is a *table.ColumnError.
func (f *footer) choose(file string, columns table.Columns) (selection, error) {
	var chosen selection
	if len(f.schema.leaves) == 0 && f.rows == 0 {
		return chosen, nil
	}
	for _, want := range []struct {
		into     **node
		name     string
		role     role
		optional bool
	}{
		{&chosen.value, columns.Value, valueRoles[columns.Kind], false},
		{&chosen.id, columns.ID, idRole, columns.IDOptional},
		{&chosen.rank, columns.Rank, rankRole, false},
	} {
		if want.name == "" {
			continue
		}
		leaf, problem := f.schema.resolve(want.name, want.role)
		if leaf == nil && !want.optional {
			return chosen, &table.ColumnError{File: file, Problem: problem + "; " + f.schema.advice(want.role)}
		}
		*want.into = leaf
	}
	return chosen, nil
}

// resolve finds a column by its exact name, or else in any letter case. If there is no leaf, problem says why.
func (s *schema) resolve(name string, r role) (leaf *node, problem string) {
	found := s.root.find(name, func(a, b string) bool { return a == b })
	if len(found) == 0 {
		found = s.root.find(name, strings.EqualFold)
		if len(found) > 1 {
			return nil, fmt.Sprintf("%q could be column %q or %q", name, found[0].path(), found[1].path())
		}
	}
	if len(found) == 0 {
		return nil, fmt.Sprintf("there is no column %q", name)
	}
	leaf = r.leaf(found[0])
	if leaf == nil {
		return nil, fmt.Sprintf("column %q holds %s, not %s", found[0].path(), found[0].describe(), r.holds)
	}
	return leaf, ""
}

func (n *node) isStruct() bool { return !n.isLeaf && n.repetition == 0 && n.meaning != meansList }

// find returns the fields that a dotted path can mean, a name with dots of its own first.
func (n *node) find(path string, equal func(a, b string) bool) (found []*node) {
	for _, child := range n.children {
		if equal(child.name, path) {
			found = append(found, child)
		}
	}
	for dot := range len(path) {
		if path[dot] != '.' {
			continue
		}
		for _, child := range n.children {
			if child.isStruct() && equal(child.name, path[:dot]) {
				found = append(found, child.find(path[dot+1:], equal)...)
			}
		}
	}
	return found
}

func (n *node) describe() string {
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

// advice names the flag and the columns that would do.
func (s *schema) advice(r role) string {
	const maxListed = 20
	var names []string
	var visit func(*node)
	visit = func(parent *node) {
		for _, n := range parent.children {
			if n.isStruct() {
				visit(n)
			} else if r.leaf(n) != nil && len(names) <= maxListed {
				names = append(names, strconv.Quote(n.path()))
			}
		}
	}
	visit(s.root)
	if len(names) == 0 {
		return fmt.Sprintf("%s needs a column of %s, and the file has none", r.flag, r.holds)
	}
	if len(names) > maxListed {
		names[maxListed] = "…"
	}
	return fmt.Sprintf("give %s one of %s", r.flag, strings.Join(names, ", "))
}

package parquetfile

import (
	"cmp"
	"fmt"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/tree"
)

// assembler rebuilds the nested value of a row from the levels and values of its leaves.
type assembler struct {
	top    *shape
	leaves []*leafEntries
	tree   tree.Tree
	// texts holds copies of the row's values, because a row may span several pages.
	texts []byte
	err   error
}

// shape is a node of the schema, with only the children that are read.
type shape struct {
	*node
	key     []byte
	members []*shape
	leaves  []*leafEntries
	// isTransparent is set for a node that is replaced by its only member: a list's wrapper, or a struct on the column's path.
	isTransparent bool
	// isOnPath is set for a node above the field that is read.
	isOnPath bool
}

// leafEntries holds one leaf's entries for the current row.
type leafEntries struct {
	cursor  *cursor
	entries []entry
	next    int
}

type entry struct {
	repetition, definition byte
	// text is the value as text, if there is one.
	text []byte
}

// newAssembler returns the assembler for a field that is a list, is inside one, or is a struct of lists.
func newAssembler(field *node, newCursor func(*node) *cursor) *assembler {
	a := new(assembler)
	a.top = a.newShape(field, newCursor)
	for n := field.parent; n.repetition > 0; n = n.parent {
		a.top = &shape{node: n, members: []*shape{a.top}, leaves: a.top.leaves, isTransparent: true, isOnPath: true}
	}
	return a
}

func (a *assembler) newShape(n *node, newCursor func(*node) *cursor) *shape {
	s := &shape{node: n, key: []byte(n.name), isTransparent: n.isWrapper()}
	first := len(a.leaves)
	// The single values beside the lists of a struct of lists belong to no turn.
	if n.isLeaf && n.repetition > 0 {
		a.leaves = append(a.leaves, &leafEntries{cursor: newCursor(n)})
	}
	for _, child := range n.children {
		if member := a.newShape(child, newCursor); len(member.leaves) > 0 {
			s.members = append(s.members, member)
		}
	}
	s.leaves = a.leaves[first:]
	return s
}

// read returns a tree that is valid until the next call.
func (a *assembler) read(row int64) (tree.Tree, error) {
	a.texts = a.texts[:0]
	for _, leaf := range a.leaves {
		leaf.entries = leaf.entries[:0]
		leaf.next = 0
		err := leaf.cursor.eachPart(row, func(end int) { a.take(leaf, end) })
		if err := cmp.Or(err, a.err); err != nil {
			return nil, leaf.cursor.pages.chunk.explain(fmt.Errorf("row %d of its row group: %w", row, err))
		}
	}
	a.tree = a.tree[:0]
	a.field(a.top, nil)
	if a.err != nil {
		return nil, a.leaves[0].cursor.pages.chunk.explain(a.err)
	}
	return a.tree, nil
}

var (
	errRowBytes = fmt.Errorf("its lists are past the limit of %d MiB", 2*table.MaxValueBytes>>20)
	errUneven   = damaged("the parts of a list do not match")
)

func (a *assembler) take(leaf *leafEntries, end int) {
	c := leaf.cursor
	for ; c.entry < end && a.err == nil; c.advance(c.entry + 1) {
		e := entry{repetition: c.page.repetitions[c.entry], definition: c.page.definitionAt(c.entry)}
		if e.definition == c.column.definition {
			start := len(a.texts)
			a.texts = c.column.appendText(a.texts, c.valueAt(c.value))
			e.text = a.texts[start:]
		}
		leaf.entries = append(leaf.entries, e)
		if len(a.texts) > 2*table.MaxValueBytes {
			a.err = errRowBytes
		} else if len(leaf.entries)*len(a.leaves) > tree.MaxNodes {
			a.err = tree.ErrTooManyNodes
		}
	}
}

// peek returns the next entry of a shape's first leaf.
func (s *shape) peek() (_ entry, ok bool) {
	leaf := s.leaves[0]
	if leaf.next >= len(leaf.entries) {
		return entry{}, false
	}
	return leaf.entries[leaf.next], true
}

// skipEntry moves each leaf past one entry, which is all that a value, a null or an empty list has.
func (s *shape) skipEntry() {
	for _, leaf := range s.leaves {
		leaf.next++
	}
}

// field appends a node's value within one instance of its parent: a null, a list of its instances, or its one instance.
func (a *assembler) field(s *shape, key []byte) {
	e, ok := s.peek()
	switch {
	case !ok:
		a.err = errUneven
	case e.definition < s.definition && !s.repeated:
		a.tree.Add(tree.Null, key, nil)
		s.skipEntry()
	case s.repeated:
		at := a.tree.Open(tree.List, key)
		a.tree[at].IsOnPath = s.isOnPath
		a.eachInstance(s, func() { a.instance(s, nil) })
		a.tree.Close(at)
	default:
		a.instance(s, key)
	}
}

func (a *assembler) eachInstance(s *shape, visit func()) {
	if e, ok := s.peek(); !ok || e.definition < s.definition {
		s.skipEntry()
		return
	}
	for a.err == nil {
		visit()
		if e, ok := s.peek(); !ok || e.repetition < s.repetition {
			return
		}
	}
}

func (a *assembler) instance(s *shape, key []byte) {
	switch {
	case s.isLeaf:
		e, _ := s.peek()
		a.tree.Add(s.jsonType(), key, e.text)
		s.skipEntry()
	case s.isTransparent:
		a.field(s.members[0], key)
	case s.isMapOfText() && len(s.members) == 1 && len(s.members[0].members) == 2: // newShape drops children that have no leaves
		at := a.tree.Open(tree.Object, key)
		pair := s.members[0]
		a.eachInstance(pair, func() {
			name, _ := pair.peek()
			pair.members[0].skipEntry()
			a.field(pair.members[1], name.text)
		})
		a.tree.Close(at)
	default:
		at := a.tree.Open(tree.Object, key)
		for _, member := range s.members {
			a.field(member, member.key)
		}
		a.tree.Close(at)
	}
}

func (n *node) jsonType() tree.Type {
	switch {
	case n.meaning == meansNull:
		return tree.Null
	case n.isJSON:
		return tree.Encoded
	case n.meaning == meansDecimal || n.isFloat() || n.physical == format.Boolean || n.isInteger() && !n.isInstant():
		return tree.Literal
	}
	return tree.String
}

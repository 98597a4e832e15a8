package cell

import (
	"bytes"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/go-faster/jx"
)

// Tree is a nested value from any format, stored depth first: the root node, then the tree of each member.
type Tree []Node

// MaxNodes limits the memory of a row's trees. A node takes 64 bytes, but may be as short as "0," in the file.
const MaxNodes = 1 << 22

// ErrTooManyNodes is the error for a row with more than MaxNodes nodes.
var ErrTooManyNodes = fmt.Errorf("the row's lists have more than the limit of %d values", MaxNodes)

// Node is one value in a Tree.
type Node struct {
	Type Type
	// Key is the name of a member of an object.
	Key []byte
	// Text is the content of a String, or the JSON of a Literal.
	Text []byte
	// below is the number of descendants.
	below int
}

// Type is the JSON type of a node.
type Type byte

// The types. A Literal is a number, true or false.
const (
	Null Type = iota
	String
	Literal
	List
	Object
)

// Open appends a list or an object. The nodes that are appended until Close are inside it.
func (t *Tree) Open(kind Type, key []byte) (at int) {
	*t = append(*t, Node{Type: kind, Key: key})
	return len(*t) - 1
}

// Close ends the list or object for which Open returned at.
func (t Tree) Close(at int) { t[at].below = len(t) - at - 1 }

// Add appends a single value.
func (t *Tree) Add(kind Type, key, text []byte) {
	*t = append(*t, Node{Type: kind, Key: key, Text: text})
}

func (t Tree) members() iter.Seq[Tree] {
	return func(yield func(Tree) bool) {
		for rest := t[1 : 1+t[0].below]; len(rest) > 0; rest = rest[1+rest[0].below:] {
			if !yield(rest[:1+rest[0].below]) {
				return
			}
		}
	}
}

// member returns nil if the member is absent or null, because formats with a schema store an absent member as null.
func (t Tree) member(name string) (found Tree) {
	for m := range t.members() {
		if string(m[0].Key) == name && m[0].Type != Null {
			found = m
		}
	}
	return found
}

// filledMembers counts the members that are neither null nor an empty list.
func (t Tree) filledMembers() (count int) {
	for m := range t.members() {
		if m[0].Type != Null && (m[0].Type != List || len(m) > 1) {
			count++
		}
	}
	return count
}

// Select appends the value at a dotted path, following it into each object of a list. It reports whether any had the path.
func (t Tree) Select(path string, dst *Tree) (found bool) {
	if t[0].Type == List {
		at := dst.Open(List, nil)
		for m := range t.members() {
			found = m.Select(path, dst) || found
		}
		dst.Close(at)
		return found
	}
	for _, equal := range []func(a, b string) bool{func(a, b string) bool { return a == b }, strings.EqualFold} {
		for m := range t.members() {
			key := asString(m[0].Key)
			switch {
			case equal(key, path):
				*dst = append(*dst, m...)
				return true
			case len(key) < len(path) && path[len(key)] == '.' && equal(key, path[:len(key)]):
				return m[0].Type == Null || m.Select(path[len(key)+1:], dst)
			}
		}
	}
	return false
}

// appendJSON writes compact JSON with sorted keys and without null members, so that it is the same for every file format.
func (t Tree) appendJSON(dst []byte) []byte {
	switch t[0].Type {
	case Null:
		return append(dst, "null"...)
	case String:
		return appendQuoted(dst, t[0].Text)
	case Literal:
		return append(dst, t[0].Text...)
	}
	members := slices.Collect(t.members())
	brackets := "[]"
	if t[0].Type == Object {
		brackets = "{}"
		members = slices.DeleteFunc(members, func(m Tree) bool { return m[0].Type == Null })
		slices.SortStableFunc(members, func(a, b Tree) int { return bytes.Compare(a[0].Key, b[0].Key) })
	}
	dst = append(dst, brackets[0])
	for i, m := range members {
		if i > 0 {
			dst = append(dst, ',')
		}
		if t[0].Type == Object {
			dst = append(appendQuoted(dst, m[0].Key), ':')
		}
		dst = m.appendJSON(dst)
	}
	return append(dst, brackets[1])
}

func appendQuoted(dst, text []byte) []byte {
	w := jx.Writer{Buf: dst}
	w.ByteStr(text)
	return w.Buf
}

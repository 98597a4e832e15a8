// Package tree holds a nested value of any format, and parses one from JSON or from Python's syntax.
package tree

import (
	"fmt"
	"iter"
	"strings"
	"unsafe"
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
	// IsOnPath is set for a list that a dotted path leads through, so that it has an element for each object.
	IsOnPath bool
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
	// Encoded is a string that the file's schema declares to be JSON. Parser.Decode replaces it.
	Encoded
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

// Members yields the members of an object, or the elements of a list.
func (t Tree) Members() iter.Seq[Tree] {
	return func(yield func(Tree) bool) {
		for rest := t[1 : 1+t[0].below]; len(rest) > 0; rest = rest[1+rest[0].below:] {
			if !yield(rest[:1+rest[0].below]) {
				return
			}
		}
	}
}

// Member returns nil if the member is absent or null, because formats with a schema store an absent member as null.
func (t Tree) Member(name string) (found Tree) {
	if t == nil {
		return nil
	}
	for m := range t.Members() {
		if string(m[0].Key) == name && m[0].Type != Null {
			found = m
		}
	}
	return found
}

// First returns the first of some members that is present and not null.
func (t Tree) First(names ...string) Tree {
	for _, name := range names {
		if m := t.Member(name); m != nil {
			return m
		}
	}
	return nil
}

// Is reports whether a tree is present and has a type.
func (t Tree) Is(kind Type) bool { return len(t) > 0 && t[0].Type == kind }

// String returns the text of a String without copying it, and is empty for any other tree.
func (t Tree) String() string {
	if !t.Is(String) {
		return ""
	}
	return unsafe.String(unsafe.SliceData(t[0].Text), len(t[0].Text))
}

// Select appends the value at a dotted path, following it into each object of a list. It reports whether any had the path.
func (t Tree) Select(path string, dst *Tree) (found bool) {
	if t[0].Type == List {
		at := dst.Open(List, nil)
		(*dst)[at].IsOnPath = true
		for m := range t.Members() {
			before := len(*dst)
			found = m.Select(path, dst) || found
			if len(*dst) == before {
				dst.Add(Null, nil, nil) // the elements keep their positions
			}
		}
		dst.Close(at)
		return found
	}
	for _, equal := range []func(a, b string) bool{func(a, b string) bool { return a == b }, strings.EqualFold} {
		for m := range t.Members() {
			key := unsafe.String(unsafe.SliceData(m[0].Key), len(m[0].Key))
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

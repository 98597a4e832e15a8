package cell

import (
	"bytes"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/go-faster/jx"
)

// Tree is a nested value of any format: a node, then the trees of its members.
type Tree []Node

// MaxNodes bounds the memory of a row's trees: each "0," takes 64 bytes once read.
const MaxNodes = 1 << 22

// ErrTooManyNodes is a row past MaxNodes.
var ErrTooManyNodes = fmt.Errorf("the row's lists have more than the limit of %d values", MaxNodes)

// Node is the top of a tree.
type Node struct {
	Type Type
	// Key is the name of a member of an object.
	Key []byte
	// Text is that of a String, or the JSON of a Literal.
	Text []byte
	// below counts the nodes of its members.
	below int
}

// Type is a type of JSON.
type Type byte

// The types. A Literal is a number, true or false.
const (
	Null Type = iota
	String
	Literal
	List
	Object
)

// Open appends a list or an object, whose members are all that is appended until Close.
func (t *Tree) Open(kind Type, key []byte) (at int) {
	*t = append(*t, Node{Type: kind, Key: key})
	return len(*t) - 1
}

// Close ends what Open started.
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

// member returns nil for a null too, since a struct has a null for each member that only others have.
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

// Select appends what a dotted path leads to in each object of a list. It reports whether any has the path.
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

// appendJSON writes compact JSON that is the same in every format: members in order of their names, and none that is null.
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

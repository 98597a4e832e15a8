package cell

import (
	"slices"

	"github.com/neardup/neardup/internal/format/tree"
)

// Choices returns the list of texts in an object that holds the choices of a question, or nil for any other value.
// ARC has a list of texts beside a list of labels. BIG-bench and TruthfulQA map each text to its score.
func Choices(t tree.Tree) (list tree.Tree) {
	if !t.Is(tree.Object) {
		return nil
	}
	if list := t.First("text", "choices"); list.Is(tree.List) && t.First("label", "labels").Is(tree.List) {
		return list
	}
	if len(t) < 2 || slices.ContainsFunc(t[1:], func(n tree.Node) bool { return n.Type != tree.Literal }) {
		return nil
	}
	at := list.Open(tree.List, nil)
	for _, score := range t[1:] {
		list.Add(tree.String, nil, score.Key)
	}
	list.Close(at)
	return list
}

// appendWithChoices appends a copy of a cell, in which each object of choices is replaced by its list.
func appendWithChoices(dst, t tree.Tree) tree.Tree {
	if list := Choices(t); list != nil {
		return append(dst, list...)
	} else if !t[0].IsOnPath {
		return append(dst, t...)
	}
	at := len(dst)
	dst = append(dst, t[0])
	for m := range t.Members() {
		dst = appendWithChoices(dst, m)
	}
	dst.Close(at)
	return dst
}

package chat

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/format/tree"
)

// A whole chat, each of its turns, or the content of each turn may be stored as a string.

// parseChat returns nil unless a text, whose first bracket is at open, is a list of nothing but turns.
func (r *Reader) parseChat(text []byte, open int) tree.Tree {
	if inside := bytes.TrimLeft(text[open+1:], " \t\r\n\"'"); len(inside) == 0 || inside[0] != '{' {
		return nil
	}
	turns := r.parser.JSON(text)
	if turns == nil {
		turns = r.parser.Python(text)
	}
	r.parser.Err = nil // a text past the limits is no chat, and is still a valid text
	if turns == nil {
		return nil
	}
	if turns, _ = r.decodeTurns(turns); !isChat(turns) {
		return nil
	}
	return turns
}

// decodeTurns parses the elements of a list of JSON strings, if one of them is a turn. It returns any other list as it is.
func (r *Reader) decodeTurns(list tree.Tree) (tree.Tree, error) {
	if len(list) < 2 || list[1].Type == tree.Object {
		return list, nil
	}
	for m := range list.Members() {
		if !m.Is(tree.Null) && !strings.HasPrefix(strings.TrimSpace(m.String()), "{") {
			return list, nil
		}
	}
	decoded := make(tree.Tree, 0, 4*len(list))
	at, isBroken := decoded.Open(tree.List, nil), false
	for m := range list.Members() {
		if m.Is(tree.String) {
			turn := r.parser.JSON(m[0].Text)
			decoded, isBroken = append(decoded, turn...), isBroken || turn == nil
		}
	}
	decoded.Close(at)
	switch {
	case !hasTurn(decoded):
		r.parser.Err = nil
		return list, nil
	case isBroken:
		return list, cmp.Or(r.limitError(), errBroken)
	}
	return decoded, nil
}

func (r *Reader) limitError() error {
	if r.parser.Err != nil {
		return fmt.Errorf("holds JSON in a string, with which %w", r.parser.Err)
	}
	return nil
}

// decodeContents parses the contents of a chat in which every one is JSON in a string. That is how the datasets library
// exports a member whose type varies. If only some are JSON, they are what the speakers wrote.
func (r *Reader) decodeContents(turns tree.Tree) tree.Tree {
	var encoded []int
	at := 1 // in turns, whose nodes are in document order
	for t := range turns.Members() {
		inTurn := at + 1
		for m := range t.Members() {
			if !m.Is(tree.Null) && slices.Contains(contentKeys, string(m[0].Key)) {
				for i, node := range m {
					if i == 0 && node.Type == tree.List {
						continue
					} else if !r.holdsContent(node, i > 0) {
						return turns
					}
					encoded = append(encoded, inTurn+i)
				}
			}
			inTurn += len(m)
		}
		at += len(t)
	}
	turns = slices.Clone(turns)
	for _, i := range encoded {
		turns[i].Type = tree.Encoded
	}
	return r.parser.Decode(turns)
}

// holdsContent reports whether a node is the JSON of a text, of a list of typed blocks, or in a list, of one block.
func (r *Reader) holdsContent(node tree.Node, isInList bool) bool {
	if node.Type != tree.String || len(node.Text) == 0 || strings.IndexByte(`"[{`, node.Text[0]) < 0 {
		return false
	}
	value := r.parser.JSON(node.Text)
	r.parser.Err = nil // a text past the limits is still a valid text
	if !value.Is(tree.List) {
		return value.Is(tree.String) || value.Is(tree.Object) && isInList
	}
	for block := range value.Members() {
		if block.Member("type").String() == "" {
			return false
		}
	}
	return !isInList
}

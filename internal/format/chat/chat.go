// Package chat turns a text or a nested value, from any format, into the fields of a row.
//
// A chat is a list of turns. A turn has a role and content, which is a text or a list of blocks. The same conversation
// gives the same fields in every dialect and however it is stored: one field for each role, with the reasoning, the
// content and the tool calls of its turns. Ids, signatures and other bookkeeping never count.
//
// To add a dialect, add a file with a function that reads its blocks, and list it in dialects.
package chat

import (
	"encoding/hex"
	"errors"
	"slices"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/tree"
)

var (
	errNotTurn = errors.New("holds a list of objects that are not chat turns (role and content, or from and value); name one of their fields with a dotted path (if they are maps, store them as structs first)")
	errNotText = errors.New("holds a list of numbers or other values that are not text")
	errUneven  = errors.New("holds a chat as lists of roles and contents, but the lists differ in length")
	errBroken  = errors.New("holds chat turns as JSON strings, but one of them is not valid JSON")
)

// Reader builds the value of one row after another, and reuses its memory. It copies no text until Value is called.
// Its errors are worded to follow a column's name.
type Reader struct {
	// Roles, unless empty, are the only roles that are read.
	Roles []string
	Notes Notes

	out    fields.Builder
	parser tree.Parser
	column int
	// lines are those of the current turn.
	lines []line
	media []attachment
	// zipped holds the turns of a struct of lists.
	zipped tree.Tree
}

// Notes are what a Reader noticed in a row. Their strings are valid as long as the row is.
type Notes struct {
	IsChat bool
	// SkippedRoles are those that have text, but are not among the Roles.
	SkippedRoles []string
	// UnknownBlock is the type of a block that no dialect knows, and that was read by its content.
	UnknownBlock string
	// HasPlaceholder is set if the chat marks the place of a picture or another file, but does not say which.
	HasPlaceholder bool
}

// Reset starts a row.
func (r *Reader) Reset() {
	r.out.Reset()
	r.parser.Reset()
	r.media, r.Notes = r.media[:0], Notes{SkippedRoles: r.Notes.SkippedRoles[:0]}
}

// Bytes is the most that the texts so far take in a value.
func (r *Reader) Bytes() int { return r.out.Bytes() }

// Value returns the row's value, which is valid until the next Reset. The row is null if nothing was added.
func (r *Reader) Value() (value []byte, isNull bool) {
	for i := range r.media {
		r.out.Add(r.media[i].key, hex.AppendEncode(r.media[i].text[:0], r.media[i].hash[:]))
	}
	return r.out.Value()
}

// AddPlain adds a text as it is.
func (r *Reader) AddPlain(key fields.Key, text []byte) {
	if r.reads(key.Role) {
		r.out.Add(key, text)
	}
}

// reads reports whether a role is wanted, and notes it if not. Text without a role is always read.
func (r *Reader) reads(role string) bool {
	if len(r.Roles) == 0 || role == "" || slices.Contains(r.Roles, role) {
		return true
	}
	const maxNoted = 16
	if noted := &r.Notes.SkippedRoles; len(*noted) < maxNoted && !slices.Contains(*noted, role) {
		*noted = append(*noted, role)
	}
	return false
}

// AddText adds a text, or the chat that it wholly is. The turns of a chat keep their own roles.
func (r *Reader) AddText(key fields.Key, text []byte) error {
	if start := tree.SkipSpace(text, 0); start < len(text) && text[start] == '[' {
		if turns := r.parseChat(text, start); turns != nil {
			return r.addTurns(key.Column, turns)
		}
	}
	r.AddPlain(key, text)
	return nil
}

// AddTree adds a chat, a text, or a list of texts or of chats.
func (r *Reader) AddTree(key fields.Key, t tree.Tree) error {
	return r.addTree(key, r.parser.Decode(t))
}

func (r *Reader) addTree(key fields.Key, t tree.Tree) (err error) {
	switch t[0].Type {
	case tree.Literal:
		return errNotText
	case tree.String:
		return r.AddText(key, t[0].Text)
	case tree.Object:
		return r.addObject(key, t)
	case tree.List:
		if t, err = r.decodeTurns(t); err != nil {
			return err
		}
		if hasTurn(t) {
			return r.addTurns(key.Column, t)
		}
	}
	for m := range t.Members() {
		if err := r.addTree(key, m); err != nil {
			return err
		}
	}
	return nil
}

// addObject reads a struct of lists, a single turn, or a block of text or media outside any turn.
func (r *Reader) addObject(key fields.Key, t tree.Tree) error {
	if t.First(roleKeys...).Is(tree.List) {
		return r.addZipped(key.Column, t)
	}
	r.column = key.Column
	if isTurn(t) {
		return r.addTurn(t)
	}
	if !textBlock(r, key.Role, t.Member("type").String(), t) && !datasetsMedia(r, key.Role, "", t) {
		return errNotTurn
	}
	r.endTurn()
	return nil
}

// addZipped reads a struct of lists, in which the members of a turn are at one position of each list.
func (r *Reader) addZipped(column int, t tree.Tree) error {
	var keys [][]byte
	var lists [][]tree.Tree
	for m := range t.Members() {
		if m.Is(tree.List) {
			keys, lists = append(keys, m[0].Key), append(lists, slices.Collect(m.Members()))
		}
	}
	turns := len(slices.Collect(t.First(roleKeys...).Members()))
	r.zipped = r.zipped[:0]
	all := r.zipped.Open(tree.List, nil)
	for i := range turns {
		turn := r.zipped.Open(tree.Object, nil)
		for at, list := range lists {
			if len(list) == turns {
				r.zipped = append(r.zipped, list[i]...)
				r.zipped[len(r.zipped)-len(list[i])].Key = keys[at]
			} else if slices.Contains(contentKeys, string(keys[at])) {
				return errUneven
			}
		}
		r.zipped.Close(turn)
	}
	r.zipped.Close(all)
	return r.addTurns(column, r.zipped)
}

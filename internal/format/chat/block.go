package chat

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/format/tree"
)

// A dialect reads a block, whose member "type" is kind, in a turn of a role. It reports whether it knows the block.
type dialect func(r *Reader, role, kind string, block tree.Tree) bool

// dialects is set in init, because the dialects themselves read the blocks inside blocks.
var dialects []dialect

func init() {
	dialects = []dialect{textBlock, llamaFactoryBlock, openAIBlock, anthropicBlock, responsesItem, geminiPart, datasetsMedia}
}

// textBlock reads the block that nearly all dialects share.
func textBlock(r *Reader, role, kind string, block tree.Tree) bool {
	text := block.Member("text")
	if !text.Is(tree.String) || kind != "text" && kind != "input_text" && kind != "output_text" {
		return false
	}
	r.text(role, text)
	return true
}

// text reads a text in the content of a turn.
func (r *Reader) text(role string, text tree.Tree) {
	if role == tool {
		r.jsonOrText(content, role, text)
		return
	}
	r.say(content, role, text[0].Text)
	// LLaVA's mark for a picture that another column holds.
	if s := text.String(); strings.HasPrefix(s, "<image>") || strings.HasSuffix(s, "<image>") {
		r.Notes.HasPlaceholder = r.Notes.HasPlaceholder || r.reads(role)
	}
}

// content reads a text, a block, or a list of those.
func (r *Reader) content(role string, t tree.Tree) {
	switch {
	case t.Is(tree.String):
		r.text(role, t)
	case t.Is(tree.Object):
		r.block(role, t)
	case t.Is(tree.List):
		for m := range t.Members() {
			r.content(role, m)
		}
	default:
		r.flatten(content, role, t)
	}
}

func (r *Reader) block(role string, block tree.Tree) {
	if !r.knownBlock(role, block) {
		r.unknown(role, block)
	}
}

func (r *Reader) knownBlock(role string, block tree.Tree) bool {
	kind := block.Member("type").String()
	return slices.ContainsFunc(dialects, func(read dialect) bool { return read(r, role, kind, block) })
}

// unknown reads a block that no dialect knows by all its content, so that blocks which differ are never duplicates.
func (r *Reader) unknown(role string, block tree.Tree) {
	if r.Notes.UnknownBlock == "" && r.reads(role) {
		r.Notes.UnknownBlock = cmp.Or(block.Member("type").String(), "(no type)")
	}
	r.walk(content, role, block, isBookkeeping)
}

// isBookkeeping is true of the members that differ between two copies of one conversation, or that are not its text.
func isBookkeeping(key []byte) bool {
	switch string(key) {
	case "id", "role", "from", "status", "weight", "loss_weight", "signature", "thought_signature", "thoughtSignature", "cache_control", "caller":
		return true
	}
	return bytes.HasSuffix(key, []byte("_id")) || bytes.HasPrefix(key, []byte("encrypted_"))
}

// call reads a call of a tool. Its arguments may be JSON in a string.
func (r *Reader) call(role string, name, arguments tree.Tree) {
	r.flatten(calls, role, name)
	r.jsonOrText(calls, role, arguments)
}

// result reads what a tool returned: a text, JSON, or a list of blocks. It belongs to the role tool, whichever turn carries it.
func (r *Reader) result(t tree.Tree) {
	if !t.Is(tree.List) {
		r.jsonOrText(content, tool, t)
		return
	}
	for m := range t.Members() {
		if !m.Is(tree.Object) || !r.knownBlock(tool, m) {
			r.flatten(content, tool, m)
		}
	}
}

// jsonOrText reads a value, which may be JSON in a string.
func (r *Reader) jsonOrText(p phase, role string, t tree.Tree) { r.flatten(p, role, r.decoded(t)) }

// decoded returns the value that a string holds as JSON. It returns any other tree as it is.
func (r *Reader) decoded(t tree.Tree) tree.Tree {
	if text := strings.TrimSpace(t.String()); text != "" && strings.IndexByte(`{["-0123456789`, text[0]) >= 0 {
		if value := r.parser.JSON(t[0].Text); value != nil {
			return value
		}
	}
	return t
}

// flatten gives each key and each value a line, with members in the order of their keys and without nulls.
func (r *Reader) flatten(p phase, role string, t tree.Tree) {
	if t != nil {
		r.walk(p, role, t, nil)
	}
}

// walk is flatten without the members that skip, unless it is nil, is true of.
func (r *Reader) walk(p phase, role string, t tree.Tree, skip func(key []byte) bool) {
	switch t[0].Type {
	case tree.String:
		r.say(p, role, t[0].Text)
	case tree.Literal:
		r.say(p, role, tree.PlainNumber(t[0].Text))
	case tree.List:
		for m := range t.Members() {
			r.walk(p, role, m, skip)
		}
	case tree.Object:
		members := slices.AppendSeq(make([]tree.Tree, 0, 8), t.Members())
		slices.SortStableFunc(members, func(a, b tree.Tree) int { return bytes.Compare(a[0].Key, b[0].Key) })
		for _, m := range members {
			if !m.Is(tree.Null) && (skip == nil || !skip(m[0].Key)) {
				r.say(p, role, m[0].Key)
				r.walk(p, role, m, skip)
			}
		}
	}
}

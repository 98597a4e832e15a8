package cell

import (
	"slices"

	"github.com/neardup/neardup/internal/fields"
)

// The names of a turn's speaker and words, in both spellings.
var turnSpellings = [][2]string{{"role", "content"}, {"from", "value"}}

// IsTurn reports whether objects with these members are chat turns.
func IsTurn(has func(name string) bool) bool {
	return slices.ContainsFunc(turnSpellings, func(names [2]string) bool { return has(names[0]) && has(names[1]) })
}

// CommonRole returns the usual name of a role.
func CommonRole(role string) string {
	switch role {
	case "human":
		return "user"
	case "gpt":
		return "assistant"
	}
	return role
}

// IsChat reports whether a tree is plainly a list of chat turns.
func (t Tree) IsChat() bool {
	for turn := range t.members() {
		speaker, contentName := turn.speaker()
		if speaker == "" || !turn.saysWhat(contentName) {
			return false
		}
	}
	return len(t) > 1 && t[0].Type == List
}

// speaker returns the role of a turn, or nothing, and the name that its words go by.
func (t Tree) speaker() (role, contentName string) {
	for _, names := range turnSpellings {
		if m := t.member(names[0]); m != nil && m[0].Type == String && len(m[0].Text) > 0 {
			return CommonRole(asString(m[0].Text)), names[1]
		}
	}
	return "", ""
}

// saysWhat reports whether a turn has a member for its words, be it null.
func (t Tree) saysWhat(contentName string) bool {
	for m := range t.members() {
		if string(m[0].Key) == contentName || slices.Contains(toolCallNames, asString(m[0].Key)) {
			return true
		}
	}
	return false
}

var toolCallNames = []string{"tool_calls", "function_call"}

func (c *Converter) addTurn(key fields.Key, turn Tree, contentName string) error {
	// A turn whose words are under another name would pass for an empty one, and its chat for a duplicate.
	if !turn.saysWhat(contentName) && turn[0].below > 1 {
		return errNotTurn
	}
	if len(c.Columns.Roles) > 0 && !slices.Contains(c.Columns.Roles, key.Role) {
		return nil
	}
	content := turn.member(contentName)
	if content != nil && content[0].Type == List {
		for block := range content.members() {
			c.addBlock(key, block)
		}
	} else if content != nil {
		c.addBlock(key, content)
	}
	hasWords := content != nil
	for _, name := range toolCallNames {
		if calls := turn.member(name); calls != nil && (calls[0].Type != List || len(calls) > 1) {
			c.addBlock(key, calls)
			hasWords = true
		}
	}
	// What it says then lies in another member, such as a refusal.
	if !hasWords && turn.filledMembers() > 1 {
		c.addBlock(key, turn)
	}
	return nil
}

func (c *Converter) addBlock(key fields.Key, block Tree) {
	if text := textOfBlock(block); text != nil {
		c.fields.Add(key, text[0].Text)
	} else if block[0].Type != Null {
		start := len(c.encoded)
		c.encoded = block.appendJSON(c.encoded)
		c.fields.Add(key, c.encoded[start:])
	}
}

// textOfBlock returns a String, or nil if the block is not text.
func textOfBlock(block Tree) Tree {
	if block[0].Type == String {
		return block
	}
	kind, text := block.member("type"), block.member("text")
	if kind == nil || text == nil || text[0].Type != String {
		return nil
	}
	switch string(kind[0].Text) {
	case "text", "input_text", "output_text":
		return text
	}
	return nil
}

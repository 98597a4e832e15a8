package cell

import (
	"slices"

	"github.com/neardup/neardup/internal/fields"
)

// turnKeys are the keys for a turn's role and content, in the OpenAI and ShareGPT conventions.
var turnKeys = [][2]string{{"role", "content"}, {"from", "value"}}

// IsTurn reports whether objects with these members are chat turns.
func IsTurn(has func(name string) bool) bool {
	return slices.ContainsFunc(turnKeys, func(names [2]string) bool { return has(names[0]) && has(names[1]) })
}

// CommonRole maps ShareGPT's names of roles to the usual ones.
func CommonRole(role string) string {
	switch role {
	case "human":
		return "user"
	case "gpt":
		return "assistant"
	}
	return role
}

// IsChat reports whether a tree is a list that is not empty and holds only chat turns.
func (t Tree) IsChat() bool {
	for turn := range t.members() {
		speaker, contentKey := turn.speaker()
		if speaker == "" || !turn.hasContentKey(contentKey) {
			return false
		}
	}
	return len(t) > 1 && t[0].Type == List
}

// speaker returns the role of a turn and the key of its content. The role is empty if t is not a turn.
func (t Tree) speaker() (role, contentKey string) {
	for _, names := range turnKeys {
		if m := t.member(names[0]); m != nil && m[0].Type == String && len(m[0].Text) > 0 {
			return CommonRole(asString(m[0].Text)), names[1]
		}
	}
	return "", ""
}

// hasContentKey reports whether a turn has a member for content or tool calls, even a null one.
func (t Tree) hasContentKey(contentKey string) bool {
	for m := range t.members() {
		if string(m[0].Key) == contentKey || slices.Contains(toolCallNames, asString(m[0].Key)) {
			return true
		}
	}
	return false
}

var toolCallNames = []string{"tool_calls", "function_call"}

func (c *Converter) addTurn(key fields.Key, turn Tree, contentKey string) error {
	// If the content is under an unknown key, the turn would look empty and different chats would look like duplicates.
	if !turn.hasContentKey(contentKey) && turn[0].below > 1 {
		return errNotTurn
	}
	if len(c.Columns.Roles) > 0 && !slices.Contains(c.Columns.Roles, key.Role) {
		return nil
	}
	content := turn.member(contentKey)
	if content != nil && content[0].Type == List {
		for block := range content.members() {
			c.addBlock(key, block)
		}
	} else if content != nil {
		c.addBlock(key, content)
	}
	hasContent := content != nil
	for _, name := range toolCallNames {
		if calls := turn.member(name); calls != nil && (calls[0].Type != List || len(calls) > 1) {
			c.addBlock(key, calls)
			hasContent = true
		}
	}
	// The content is then in some other member, such as "refusal", so the whole turn is compared.
	if !hasContent && turn.filledMembers() > 1 {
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

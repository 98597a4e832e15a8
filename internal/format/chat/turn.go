package chat

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/tree"
)

// The common roles.
const (
	system    = "system"
	user      = "user"
	assistant = "assistant"
	tool      = "tool"
)

// CommonRole returns the common name of a role, in any letter case. Any other role keeps its name.
func CommonRole(role string) string {
	role = strings.TrimSpace(role)
	switch strings.ToLower(role) {
	case system, "developer":
		return system
	case user, "human":
		return user
	case assistant, "gpt", "model", "bot", callRole:
		return assistant
	case tool, "observation", "function":
		return tool
	}
	return role
}

// The names that dialects give to the members of a turn.
var (
	roleKeys    = []string{"role", "from"}
	contentKeys = []string{"content", "value", "parts"}
)

// MayBeChat reports whether the objects of a list, which have these members, can be read as turns or as media.
func MayBeChat(has func(name string) bool) bool {
	return HasTurnKeys(has) || has("parts") || has("type") && has("call_id") || has("bytes") && has("path")
}

// HasTurnKeys reports whether there are members for both a role and content.
func HasTurnKeys(has func(name string) bool) bool {
	return slices.ContainsFunc(roleKeys, has) && slices.ContainsFunc(contentKeys, has)
}

// turn is the members of a turn that count. Each is nil if it is absent or null.
type turn struct {
	role                               string
	reasoning, content, refusal, calls tree.Tree
	// attached is the images of Ollama, or the audio of an answer of OpenAI.
	attached tree.Tree
	// hasKnownKey is set if one of those is there, even as a null.
	hasKnownKey, hasOtherValue bool
}

func parseTurn(t tree.Tree) (parsed turn) {
	for m := range t.Members() {
		var member *tree.Tree
		switch string(m[0].Key) {
		case "role", "from":
			parsed.role = cmp.Or(parsed.role, m.String())
			continue
		case "content", "value", "parts":
			member = &parsed.content
		case "reasoning_content", "reasoning", "thinking":
			member = &parsed.reasoning
		case "refusal":
			member = &parsed.refusal
		case "tool_calls", "function_call":
			member = &parsed.calls
		case "images", "audio":
			member = &parsed.attached
		default:
			parsed.hasOtherValue = parsed.hasOtherValue || !isEmpty(m) && !isBookkeeping(m[0].Key) && string(m[0].Key) != "name"
			continue
		}
		// A file with a schema has the members of all its dialects, and leaves the others empty.
		if parsed.hasKnownKey = true; !m.Is(tree.Null) && (*member == nil || isEmpty(*member)) {
			*member = m
		}
	}
	if parsed.role == "" && t.Member("parts") != nil {
		parsed.role = user // Gemini's default
	}
	return parsed
}

func isEmpty(t tree.Tree) bool { return len(t) == 1 && len(t[0].Text) == 0 }

// isTurn reports whether an object has a role, or is an item of OpenAI's Responses API, which needs none.
func isTurn(t tree.Tree) bool {
	return t.Is(tree.Object) && (t.First(roleKeys...).String() != "" || t.Member("parts").Is(tree.List) || isResponsesItem(t))
}

func hasTurn(list tree.Tree) bool {
	for m := range list.Members() {
		if isTurn(m) {
			return true
		}
	}
	return false
}

// isChat is stricter than hasTurn, because a text that is not clearly a chat is still a valid text.
func isChat(list tree.Tree) bool {
	for m := range list.Members() {
		if parsed := parseTurn(m); !m.Is(tree.Object) || (parsed.role == "" || !parsed.hasKnownKey) && m.Member("type") == nil {
			return false
		}
	}
	return hasTurn(list)
}

func (r *Reader) addTurns(column int, turns tree.Tree) error {
	r.column = column
	number := 0
	for t := range r.decodeContents(turns).Members() {
		if number++; t.Is(tree.Null) {
			continue
		}
		if err := r.addTurn(t); err != nil {
			return fmt.Errorf("%w (turn %d, counted from 1)", err, number)
		}
	}
	return nil
}

var (
	errNoRole    = errors.New("holds a chat with a turn that is not an object with a role")
	errNoContent = errors.New(`holds a chat with a turn whose text is not under "content", "value" or "parts"`)
)

func (r *Reader) addTurn(t tree.Tree) error {
	parsed := parseTurn(t)
	r.Notes.IsChat = true
	switch role := CommonRole(parsed.role); {
	case !t.Is(tree.Object), role == "" && cmp.Or(t.Member("type").String(), "message") == "message":
		return errNoRole
	case role == "" || !parsed.hasKnownKey && isResponsesItem(t):
		r.block(assistant, t)
	case !parsed.hasKnownKey && parsed.hasOtherValue:
		// The turn would look empty, and different chats would look like duplicates.
		return errNoContent
	default:
		r.addParsed(role, &parsed, t)
	}
	r.endTurn()
	return r.limitError()
}

func (r *Reader) addParsed(role string, parsed *turn, whole tree.Tree) {
	r.flatten(reasoning, role, parsed.reasoning)
	switch {
	case parsed.role == callRole:
		r.shareGPTCall(parsed.content)
	case role == tool:
		r.result(parsed.content)
	default:
		r.content(role, parsed.content)
	}
	r.flatten(content, role, parsed.refusal)
	if parsed.attached != nil {
		r.openAIAttached(role, parsed.attached)
	}
	if parsed.calls != nil {
		r.calls(role, parsed.calls)
	}
	if parsed.content == nil && len(r.lines) == 0 && parsed.hasOtherValue {
		r.unknown(role, whole)
	}
}

// phase orders the lines of a turn.
type phase int

const (
	reasoning phase = iota
	content
	calls
)

type line struct {
	phase phase
	role  string
	text  []byte
}

func (r *Reader) say(p phase, role string, text []byte) {
	r.lines = append(r.lines, line{p, role, text})
}

// endTurn adds the lines of a turn to their fields.
func (r *Reader) endTurn() {
	if len(r.lines) > 1 {
		slices.SortStableFunc(r.lines, func(a, b line) int { return cmp.Compare(a.phase, b.phase) })
	}
	for i := range r.lines {
		r.AddPlain(fields.Key{Column: r.column, Role: r.lines[i].role}, r.lines[i].text)
	}
	r.lines = r.lines[:0]
}

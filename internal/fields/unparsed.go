package fields

import "regexp"

// The parts of JSON, or of Python's spelling of it. A member holds a single value.
const (
	members  = `(?:\s*["']\w+["']\s*:[^,{}\[\]]*,)*\s*`
	listOpen = `\[\s*\{\s*`
)

// chatStart matches a list whose first object starts as a turn or has a usual role, and an object with a list of messages.
var chatStart = regexp.MustCompile(`^(?:` +
	listOpen + `["'](?:role|content|from)["']\s*:|` +
	listOpen + members + `["'](?:role|from)["']\s*:\s*["'](?:system|user|human|assistant|gpt)["']|` +
	`\{` + members + `["'](?:messages|conversations?|chat)["']\s*:\s*` + listOpen + `)`)

// LooksLikeChat reports whether a value has no roles, but a text that starts as a chat does when it is saved as a string.
func LooksLikeChat(value []byte) bool {
	const startBytes = 256
	for _, text := range Each(value) {
		if len(text) > 0 && (text[0] == '[' || text[0] == '{') && chatStart.Match(text[:min(len(text), startBytes)]) {
			return !HasRoles(value)
		}
	}
	return false
}

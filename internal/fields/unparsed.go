package fields

import "regexp"

// These match JSON, or Python's repr of the same data. members matches only members whose values are not lists or objects.
const (
	members  = `(?:\s*["']\w+["']\s*:[^,{}\[\]]*,)*\s*`
	listOpen = `\[\s*\{\s*`
)

// chatStart matches a list whose first object starts as a turn or has a usual role, and an object with a list of messages.
var chatStart = regexp.MustCompile(`^(?:` +
	listOpen + `["'](?:role|content|from)["']\s*:|` +
	listOpen + members + `["'](?:role|from)["']\s*:\s*["'](?:system|user|human|assistant|gpt)["']|` +
	`\{` + members + `["'](?:messages|conversations?|chat)["']\s*:\s*` + listOpen + `)`)

// LooksLikeChat reports whether a value is probably a chat that was saved as a string: it has no roles, but its text starts like one.
func LooksLikeChat(value []byte) bool {
	const startBytes = 256
	for _, text := range Each(value) {
		if len(text) > 0 && (text[0] == '[' || text[0] == '{') && chatStart.Match(text[:min(len(text), startBytes)]) {
			return !HasRoles(value)
		}
	}
	return false
}

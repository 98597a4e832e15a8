package fields

import "regexp"

// The parts of JSON, or of Python's spelling of it. A member holds a single value.
const (
	name    = `\s*["']\w+["']\s*:`
	members = `(?:` + name + `[^,{}\[\]]*,)*`
)

// chatStart matches a list of turns, alone or as the member of an object.
var chatStart = regexp.MustCompile(`^(?:\{` + members + name + `\s*)?\[\s*\{` + members + `\s*["'](?:role|content|from)["']\s*:`)

// SpellsChat reports whether a value has no roles, but a text that starts as a chat does when it is saved as a string.
func SpellsChat(value []byte) bool {
	const startBytes = 256
	for _, text := range Each(value) {
		if len(text) > 0 && (text[0] == '[' || text[0] == '{') && chatStart.Match(text[:min(len(text), startBytes)]) {
			return !HasRoles(value)
		}
	}
	return false
}

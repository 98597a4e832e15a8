package chat

import (
	"strings"

	"github.com/neardup/neardup/internal/format/tree"
)

// callRole is the role of a turn of ShareGPT whose value is a call of a tool, or a list of calls, as JSON.
const callRole = "function_call"

func (r *Reader) shareGPTCall(value tree.Tree) {
	// LLaMA-Factory puts any reasoning before the JSON.
	if thought, rest, found := strings.Cut(value.String(), "</think>"); found && strings.HasPrefix(strings.TrimSpace(thought), "<think>") {
		text := value[0].Text
		r.say(reasoning, assistant, text[strings.Index(thought, ">")+1:len(thought)])
		value = tree.Tree{{Type: tree.String, Text: text[len(text)-len(rest):]}}
	}
	if value != nil {
		r.calls(assistant, value)
	}
}

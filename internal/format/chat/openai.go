package chat

import (
	"slices"

	"github.com/neardup/neardup/internal/format/tree"
)

// openAIBlock reads the content parts of OpenAI's Chat Completions and Responses, and those that chat templates model on them.
func openAIBlock(r *Reader, role, kind string, block tree.Tree) bool {
	switch kind {
	case "refusal":
		r.flatten(content, role, block.Member("refusal"))
	case "image_url", "input_image", "input_audio", "input_file", "file", "computer_screenshot", "image", "audio", "audio_url", "video", "video_url":
		r.attach(role, block)
	default:
		return false
	}
	return true
}

// calls reads a message's tool_calls or function_call, which a file with a schema may hold as JSON in a string.
func (r *Reader) calls(role string, t tree.Tree) {
	t = r.decoded(t)
	if t.Is(tree.List) {
		for m := range t.Members() {
			r.calls(role, m)
		}
		return
	}
	if inner := t.First("function", "custom"); inner.Is(tree.Object) {
		t = inner
	}
	name, arguments := t.Member("name"), t.First("arguments", "input", "parameters", "args")
	if name != nil && (arguments != nil || !hasOtherMembers(t, "name", "type")) {
		r.call(role, name, arguments)
	} else {
		r.walk(calls, role, t, isBookkeeping)
	}
}

// openAIAttached reads the audio of an answer, or the images that Ollama's messages list beside their content.
func (r *Reader) openAIAttached(role string, t tree.Tree) {
	r.flatten(content, role, t.Member("transcript"))
	// Audio that is only an id refers to an earlier answer.
	if !isEmpty(t) && (!t.Is(tree.Object) || t.Member("data") != nil) {
		r.attach(role, t)
	}
}

func hasOtherMembers(t tree.Tree, known ...string) bool {
	for m := range t.Members() {
		if !m.Is(tree.Null) && !isBookkeeping(m[0].Key) && !slices.Contains(known, string(m[0].Key)) {
			return true
		}
	}
	return false
}

package chat

import (
	"strings"

	"github.com/neardup/neardup/internal/format/tree"
)

// In OpenAI's Responses API, reasoning, calls and their results are items of the chat beside the messages, and have no role.

func isResponsesItem(t tree.Tree) bool {
	kind := t.Member("type").String()
	return kind == "reasoning" || strings.HasSuffix(kind, "_call") || strings.HasSuffix(kind, "_call_output")
}

func responsesItem(r *Reader, role, kind string, item tree.Tree) bool {
	switch {
	case kind == "reasoning":
		// The summary is all that most models give, and repeats the content if both are there.
		parts := item.First("content", "text")
		if parts == nil || isEmpty(parts) {
			parts = item.Member("summary")
		}
		r.reasoningParts(role, parts)
	case kind == "item_reference", kind == "compaction": // an id, or encrypted text
	case kind == "logs":
		r.flatten(content, role, item.Member("logs"))
	case kind == "image_generation_call":
		r.attach(role, item.Member("result"))
	case strings.HasSuffix(kind, "_call_output"):
		output := item.Member("output")
		if !output.Is(tree.Object) || !r.knownBlock(tool, output) {
			r.result(output)
		}
	case strings.HasSuffix(kind, "_call"):
		arguments := item.First("arguments", "input", "action", "actions", "code", "queries", "operation")
		if arguments == nil && hasOtherMembers(item, "name", "type") {
			return false
		}
		r.call(role, item.Member("name"), arguments)
		// The tools that the service runs itself have their results in the same item.
		r.result(item.First("output", "outputs", "results"))
	default:
		return false
	}
	return true
}

func (r *Reader) reasoningParts(role string, parts tree.Tree) {
	if !parts.Is(tree.List) {
		r.flatten(reasoning, role, parts)
		return
	}
	for part := range parts.Members() {
		if text := part.Member("text"); text != nil {
			part = text
		}
		r.flatten(reasoning, role, part)
	}
}

package chat

import (
	"strings"

	"github.com/neardup/neardup/internal/format/tree"
)

// anthropicBlock reads the blocks of Anthropic's Messages API. Its text and image blocks are like OpenAI's.
func anthropicBlock(r *Reader, role, kind string, block tree.Tree) bool {
	switch {
	case kind == "thinking":
		r.flatten(reasoning, role, block.Member("thinking"))
	case kind == "redacted_thinking": // it is encrypted, and differs in every copy
	case strings.HasSuffix(kind, "tool_use"):
		r.call(role, block.Member("name"), block.Member("input"))
	case kind == "tool_result":
		r.result(block.Member("content"))
	case strings.HasSuffix(kind, "_tool_result"):
		// The results of the service's own tools hold ids and encrypted text.
		if result := block.Member("content"); result != nil {
			r.walk(content, tool, result, isBookkeeping)
		}
	case kind == "search_result":
		r.flatten(content, role, block.Member("title"))
		r.content(role, block.Member("content"))
	case kind == "document" || kind == "container_upload":
		switch source := block.Member("source"); source.Member("type").String() {
		case "text", "content":
			r.content(role, source.First("data", "content"))
		default:
			r.attach(role, block)
		}
	default:
		return false
	}
	return true
}

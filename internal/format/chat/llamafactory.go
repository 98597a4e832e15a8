package chat

import "github.com/neardup/neardup/internal/format/tree"

// llamaFactoryBlock reads LLaMA-Factory's typed blocks, each of which has its content in the string "value".
func llamaFactoryBlock(r *Reader, role, kind string, block tree.Tree) bool {
	value := block.Member("value")
	if !value.Is(tree.String) {
		return false
	}
	switch kind {
	case "text":
		r.text(role, value)
	case "reasoning":
		r.flatten(reasoning, role, value)
	case "tool_call":
		r.calls(role, value)
	case "image_url", "video_url", "audio_url":
		r.attach(role, value)
	default:
		return false
	}
	return true
}

package chat

import "github.com/neardup/neardup/internal/format/tree"

// geminiPart reads a part of the Gemini API. It has no type, and one member that says what it is.
// The REST API writes the names in camel case, and the Python SDK with underscores.
func geminiPart(r *Reader, role, kind string, part tree.Tree) bool {
	if kind != "" {
		return false
	}
	isKnown := false
	for m := range part.Members() {
		if m.Is(tree.Null) {
			continue
		}
		switch string(m[0].Key) {
		case "text":
			if thought := part.Member("thought"); thought != nil && string(thought[0].Text) == "true" {
				r.flatten(reasoning, role, m)
			} else {
				r.content(role, m)
			}
		case "functionCall", "function_call":
			r.call(role, m.Member("name"), m.Member("args"))
		case "functionResponse", "function_response":
			r.result(m.Member("response"))
			r.content(tool, m.Member("parts"))
		case "executableCode", "executable_code":
			r.call(role, nil, m.Member("code"))
		case "codeExecutionResult", "code_execution_result":
			r.result(m.Member("output"))
		case "inlineData", "inline_data", "fileData", "file_data":
			r.attach(role, m)
		default:
			continue
		}
		isKnown = true
	}
	return isKnown || !hasOtherMembers(part, "thought")
}

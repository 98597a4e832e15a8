package tree

import (
	"reflect"
	"testing"
)

func TestPythonsSyntaxGivesTheSameTreeAsJSON(t *testing.T) {
	for python, json := range map[string]string{
		`{'a': (1.50, -2e3, True), "b'": None}`:              `{"a": [1.5, -2000, true], "b'": null}`,
		`['\x41\u00e9\U0001f600\t\\', "\ud83d\ude00", '\'']`: `["Aé😀\t\\", "😀", "'"]`,
		"['a' 'b'\n array([nan], dtype=object)]":             `["a", "b", [null]]`,
		`['open]`:                                            "", `['\q']`: "", `['\x4']`: "", `{1: 2}`: "", `[word]`: "", `[,]`: "", `[1] 2`: "", `array([1]`: "",
	} {
		var p Parser
		if got, want := p.Python([]byte(python)), p.JSON([]byte(json)); !reflect.DeepEqual(got, want) || (got == nil) != (json == "") {
			t.Errorf("%s gives %v, want %v", python, got, want)
		}
	}
}

// Python's parser also takes JSON, so it must agree with the JSON parser, and neither may panic.
func FuzzPython(f *testing.F) {
	f.Add(`[{'a': array(['\x41\''], dtype=object)} (None,)]`)
	f.Add(`{"a": [1.0, "\u00e9\n", null, {}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		var p Parser
		if want, got := p.JSON([]byte(text)), p.Python([]byte(text)); want != nil && got != nil && !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}

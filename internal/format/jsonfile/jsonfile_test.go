package jsonfile

import (
	"bytes"
	"encoding/json"
	"flag"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
	"github.com/neardup/neardup/internal/testkit"
)

// The properties here are cheap, so they get more checks than rapid's default. The command line overrides this.
var _ = flag.Set("rapid.checks", "400")

func TestCases(t *testing.T) { texttest.RunCases(t, Format{}, "in.json") }

func drawRow(t *rapid.T) (encoded string, want texttest.Row) {
	text := rapid.OneOf(rapid.String(), rapid.StringOf(rapid.RuneFrom([]rune("\"\\[]{},\n a")))).Draw(t, "text")
	id := rapid.StringMatching(`[a-z]{1,4}`).Draw(t, "id")
	object, err := json.Marshal(map[string]any{"id": id, "text": text, "more": []any{text, map[string]int{"text": 1}}})
	if err != nil {
		t.Fatal(err)
	}
	return string(object), texttest.Row{HasID: true, ID: id, Value: text}
}

func TestLinesAreCopiedByteForByte(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		ending := rapid.SampledFrom([]string{"\n", "\r\n", "\r"}).Draw(t, "ending")
		removed := rapid.SliceOfN(rapid.Bool(), 0, 10).Draw(t, "removed")
		var text, kept string
		var rows []texttest.Row
		for i, remove := range removed {
			blank := rapid.SampledFrom([]string{"", "", ending, " \t" + ending}).Draw(t, "blank")
			line, want := drawRow(t)
			if i < len(removed)-1 || rapid.Bool().Draw(t, "final newline") {
				line += ending
			}
			text += blank + line
			kept += blank
			rows = append(rows, want)
			if !remove {
				kept += line
			}
		}
		texttest.CheckCopy(t, Format{}, text, kept, removed, rows)
	})
}

func TestArraysStayArrays(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		indent := rapid.SampledFrom([]string{"", " ", "\r\n  "}).Draw(t, "indent")
		removed := rapid.SliceOfN(rapid.Bool(), 0, 10).Draw(t, "removed")
		var all, kept []string
		var rows []texttest.Row
		for _, remove := range removed {
			element, want := drawRow(t)
			all = append(all, indent+element)
			rows = append(rows, want)
			if !remove {
				kept = append(kept, indent+element)
			}
		}
		arrayOf := func(elements []string) string { return "[" + strings.Join(elements, ",") + indent + "]\n" }
		texttest.CheckCopy(t, Format{}, arrayOf(all), arrayOf(kept), removed, rows)
	})
}

func FuzzRowAgainstStandardLibrary(f *testing.F) {
	for _, seed := range []string{
		`{"text":"a\n\u00e9\ud83d\ude00\ud800 0123456789abcdef\\\"","id":1}`, `{"a":{"b":[1.5e3,true,null]},"text":null}`,
		`{"text":"\ud800\ud83d\ude00"}`, `{"text":"a"} x`, `{"x":NaN}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		finder := newParser(texttest.TextAndID).finder
		var object map[string]json.RawMessage
		valid := json.Unmarshal(line, &object) == nil && object != nil
		if err := finder.findInStrictJSON(line); (err == nil) != valid {
			t.Fatalf("got %v, but valid is %v", err, valid)
		}
		var got table.Row
		err := newParser(texttest.TextAndID).parse(line, &got)
		var want string
		if valid && utf8.Valid(line) && json.Unmarshal(object["text"], &want) == nil && (err != nil || string(got.Value) != want) {
			t.Fatalf("got %q, %v; want %q", got.Value, err, want)
		}
	})
}

func FuzzFile(f *testing.F) {
	f.Add([]byte("\ufeff{\"text\":\"a\"}\r\n\n{\"text\":5}\r{\"text\":\"b\"}"), uint8(5), uint8(0))
	f.Add([]byte(`[ {"text":"a\\"} , 5,{"text":[1,"]"]} ] `), uint8(1), uint8(1))
	f.Add([]byte("{\n\"text\":\"0a\"}\n{\"text\":7}"), uint8(2), uint8(2))
	f.Add([]byte("\ufeff{\"text\":\"a\"}\n{\"text\":\"b\"}\n"), uint8(1), uint8(0))
	f.Add(texttest.Gzip(`{"text":"a"}`), uint8(1), uint8(0))
	f.Fuzz(func(t *testing.T, content []byte, removed, kind uint8) {
		columns := table.Columns{Value: "text", Kind: table.Kind(kind % 3), ID: "meta.id", IDOptional: true}
		copied, ok := texttest.CheckAnyContent(t, Format{}, content, columns, removed)
		if ok && bytes.HasPrefix(content, []byte("[")) && json.Valid(content) && !json.Valid(copied) {
			t.Fatalf("the copy is not JSON: %q", copied)
		}
	})
}

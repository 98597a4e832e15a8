package cell_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/jsonfile"
	"github.com/neardup/neardup/internal/format/table"
)

// fieldsOf spells out the fields of a row.
func fieldsOf(row string, columns table.Columns) string {
	parsed, err := jsonfile.ParseRow([]byte(row), columns)
	if err != nil || parsed.Null {
		return fmt.Sprint("null: ", err)
	}
	var all []string
	for key, text := range fields.Each(parsed.Value) {
		all = append(all, fmt.Sprintf("%d%s=%s", key.Column, key.Role, text))
	}
	return strings.Join(all, "; ")
}

func TestCellsBecomeFields(t *testing.T) {
	for cell, want := range map[string]string{
		`["a", null, ["b"], ""]`: "0=a\nb",
		`[]`:                     "null: <nil>",
		`[{"from": "gpt", "value": "b"}, {"from": "human", "value": "a"}, {"role": "assistant", "content": "c"}]`:         "0assistant=b\nc; 0user=a",
		`[{"role": "user", "content": [{"type": "text", "text": "a"}, {"type": "image", "url": "u\"\n", "text": null}]}]`: `0user=a` + "\n" + `{"type":"image","url":"u\"\n"}`,
		`[{"role": "assistant", "content": null, "tool_calls": [{"name": "f", "args": {"n": 1.0, "é": [true, null]}}]}]`:  `0assistant=[{"args":{"n":1,"é":[true,null]},"name":"f"}]`,
		`[{"role": "user", "content": "a", "tool_calls": [], "name": "Ann"}, {"role": "tool", "content": ""}]`:            "0user=a",
		`[{"role": "user", "content": null, "text": "a"}, {"role": "tool", "content": null, "tool_calls": []}]`:           `0user={"role":"user","text":"a"}`,
		`[{"role": "tool", "content": {"step": 1e-05}}]`:                                                                  `0tool={"step":0.00001}`,
		`[{"role": "user", "parts": ["a"]}]`: "not chat turns",
		`[{"title": "a"}]`:                   "dotted path",
		`[1]`:                                "not text",
	} {
		got := fieldsOf(`{"x": `+cell+`}`, table.Columns{Value: "x"})
		if isError := strings.HasPrefix(got, "null: field"); got != want && (!isError || !strings.Contains(got, want)) {
			t.Errorf("%s: got %q, want %q", cell, got, want)
		}
	}
}

func TestSeveralColumnsAndPaths(t *testing.T) {
	const row = `{"a": "x", "n": 7.0, "none": null, "p": [{"q": {"r": "1"}}, {}, {"Q": [{"r": "2"}]}],
		"chat": [{"role": "user", "content": "u"}, {"role": "system", "content": "s"}]}`
	for want, columns := range map[string]table.Columns{
		"0=x":                             {Value: "a", More: []string{"none", "absent"}},
		"1=x; 2=1\n2":                     {Value: "none", More: []string{"a", "p.q.r"}},
		"0user=u; 1=x":                    {Value: "chat", More: []string{"a"}, Roles: []string{"user"}},
		"0=u\ns":                          {Value: "chat.content"},
		"0=7; 1=x":                        {Value: "n", More: []string{"a"}, Kind: table.Key},
		"null: <nil>":                     {Value: "none", More: []string{"absent"}},
		`null: field "absent" is missing`: {Value: "absent"},
	} {
		if got := fieldsOf(row, columns); got != want {
			t.Errorf("%+v: got %q, want %q", columns, got, want)
		}
	}
}

func TestTextThatStartsLikeSeveralFieldsIsOneField(t *testing.T) {
	const text = "\xff\x00fields\x09"
	if got := fieldsOf(`{"x": "`+strings.NewReplacer("\x00", `\u0000`, "\x09", `\t`).Replace(text)+`"}`, table.Columns{Value: "x"}); got != "0="+text {
		t.Errorf("got %q", got)
	}
}

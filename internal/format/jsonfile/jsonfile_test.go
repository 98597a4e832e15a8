package jsonfile

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
)

type row = texttest.Row

var textAndID = table.Columns{Value: "text", ID: "id", IDOptional: true}

func read(content string, columns table.Columns, keepBad bool) ([]row, error) {
	return texttest.Read(Format{}, texttest.Source("in.json", content), columns, keepBad)
}

func vector(numbers ...float64) string { return string(fields.AppendVector(nil, numbers)) }

func TestValues(t *testing.T) {
	nested := table.Columns{Value: "doc.text", ID: "doc.id", Rank: "doc.id"}
	ranked := table.Columns{Rank: "r"}
	vectors := table.Columns{Value: "v", Kind: table.Vector}
	bits := table.Columns{Value: "h", Kind: table.Bits}
	ones := strings.Repeat("\xff", 8)
	for name, c := range map[string]struct {
		content string
		columns table.Columns
		want    []row
	}{
		"empty file":       {"", textAndID, nil},
		"only blank lines": {"\n \r\n\x1a", textAndID, nil},
		"empty array":      {" [\n]\n", textAndID, nil},
		"escapes":          {`{"t\u0065xt":"a\n\"\\\/\u00e9\ud83d\ude00"}`, textAndID, []row{{Value: "a\n\"\\/é😀"}}},
		"lone surrogate":   {`{"text":"a\ud800b\udc00"}`, textAndID, []row{{Value: "a\ufffdb\ufffd"}}},
		"invalid UTF-8":    {"{\"text\":\"a\xffb\"}", textAndID, []row{{Value: "a\xffb"}}},
		"null and empty":   {`{"text":null,"id":null}` + "\n" + `{"text":""}`, textAndID, []row{{Null: true}, {}}},
		"large integer id": {`{"id":18446744073709551617,"text":"a"}`, textAndID, []row{{ID: "18446744073709551617", Value: "a"}}},
		"unusable id":      {`{"id":{"$oid":1},"text":"a"}`, textAndID, []row{{Value: "a"}}},
		"other case":       {`{"ID":"x","Text":"a"}`, textAndID, []row{{ID: "x", Value: "a"}}},
		"exact case wins":  {`{"Text":"a","TEXT":"b","text":"c","tEXT":"d"}`, textAndID, []row{{Value: "c"}}},
		"repeated key":     {`{"text":"a","text":"b"}`, textAndID, []row{{Value: "b"}}},
		"joined files":     {"\ufeff{\"text\":\"a\"}\n\ufeff{\"text\":\"b\"}", textAndID, []row{{Value: "a"}, {Value: "b"}}},
		"indented objects": {"{\n \"text\": \"a\"\n}\n{\n \"text\": \"b\"\n}\n", textAndID, []row{{Value: "a"}, {Value: "b"}}},
		"NaN elsewhere":    {`{"a":[NaN,-Infinity],"text":" NaN","id":NaN}`, textAndID, []row{{Value: " NaN"}}},
		"dotted path":      {`{"text":"no","Doc":{"id":7,"text":"a"}}`, nested, []row{{ID: "7", Value: "a", Rank: table.Int(7)}}},
		"dot in a key":     {`{"doc.text":"a","doc":{"id":7,"text":"b"}}`, nested, []row{{ID: "7", Value: "a", Rank: table.Int(7)}}},
		"null parent":      {`{"doc":null}`, nested, []row{{Null: true}}},
		"ranks": {
			`[{"r":9007199254740993},{"r":"1970-01-02"},{"r":null},{"r":NaN},{"r":-Infinity}]`, ranked,
			[]row{{Rank: table.Int(1<<53 + 1)}, {Rank: table.Int(86400e9)}, {}, {}, {Rank: table.Float(math.Inf(-1))}},
		},
		"vectors": {`[{"v":[1, -2.5e0]},{"v":[0.1]},{"v":null}]`, vectors, []row{{Value: vector(1, -2.5)}, {Value: vector(0.1)}, {Null: true}}},
		"bits":    {`[{"h":-1},{"h":18446744073709551615},{"h":"0x0aFF"}]`, bits, []row{{Value: ones}, {Value: ones}, {Value: "\x0a\xff"}}},
	} {
		if got, err := read(c.content, c.columns, false); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, c.want)
		}
	}
}

func TestBadRows(t *testing.T) {
	const good = `{"text":"a","v":[1],"h":1,"r":1}`
	vectors := table.Columns{Value: "v", Kind: table.Vector}
	for _, c := range []struct {
		line    string
		columns table.Columns
		want    string
	}{
		{`{"text":"a"`, textAndID, "ends too early"},
		{`{"text":"a","later":[1,]}`, textAndID, "broken JSON"},
		{`{"text":"a"},`, textAndID, "more after the object"},
		{`{"text":"a"} {`, textAndID, "more after the object"},
		{"{\"text\":\"a\tb\"}", textAndID, "must be escaped"},
		{`{"text":"C:\users"}`, textAndID, "unknown escape"},
		{`{'text':'a'}`, textAndID, "double quotes"},
		{`# note`, textAndID, "does not start an object"},
		{`["a"]`, textAndID, "a list, not a JSON object"},
		{`{"text":5}`, textAndID, `"text" holds a number, not text`},
		{`{"text":NaN}`, textAndID, `"text" holds a number, not text`},
		{`{"other":"a"}`, textAndID, `"text" is missing`},
		{`{"Text":"a","TEXT":"b"}`, textAndID, "differ only in letter case"},
		{`{"text":"a","x":` + strings.Repeat("[", 2*maxDepth), textAndID, "limit of 10000 levels"},
		{`{"v":[1,NaN]}`, vectors, "NaN"},
		{`{"v":[1,null]}`, vectors, "null"},
		{`{"v":[1,"2"]}`, vectors, "not a list of numbers"},
		{`{"h":1.5}`, table.Columns{Value: "h", Kind: table.Bits}, "not a 64-bit integer"},
		{`{"h":"abc"}`, table.Columns{Value: "h", Kind: table.Bits}, "hex digits"},
		{`{"r":"soon"}`, table.Columns{Rank: "r"}, "neither a number"},
	} {
		content := good + "\r\n\r\n" + good + "\r" + good + "\n" + c.line + "\n" + good
		var bad *table.RowError
		if _, err := read(content, c.columns, false); !errors.As(err, &bad) || bad.File != "in.json" || bad.Place != "line 5" || !strings.Contains(bad.Problem, c.want) {
			t.Errorf("%.40s: got %v, want line 5 and %q", c.line, err, c.want)
		}
		if rows, err := read(content, c.columns, true); err != nil || len(rows) != 5 || !rows[3].Bad || rows[4].Bad {
			t.Errorf("%.40s kept: got %+v, %v", c.line, rows, err)
		}
	}
}

func TestBadFirstRowIsNotAFaultOfTheCall(t *testing.T) {
	for _, first := range []string{`{"text":5}`, `{}`, `{`, `[1]`} {
		var bad *table.RowError
		if _, err := read(first+"\n"+`{"text":"a"}`, textAndID, false); !errors.As(err, &bad) || bad.Place != "line 1" {
			t.Errorf("%s: got %v", first, err)
		}
	}
}

func TestColumnErrors(t *testing.T) {
	const content = `{"body":"a","n":1,"meta":{"title":"b"},"v":[1],"Two":"c","TWO":"d"}`
	for _, c := range []struct {
		content string
		columns table.Columns
		want    string
	}{
		{content, textAndID, `no column "text" in the first rows; give --column one of "body", "meta.title"`},
		{content, table.Columns{Value: "n"}, `holds a number, not text`},
		{content, table.Columns{Value: "two"}, `could be "Two" or "TWO"`},
		{content, table.Columns{Value: "body", Kind: table.Vector}, `give --column one of "v"`},
		{content, table.Columns{Value: "body", ID: "key"}, `give --id-column one of "body", "n"`},
		{content, table.Columns{Value: "body", Rank: "body"}, `give --keep one of "n"`},
		{`{"data":[{"text":"a"}]}`, textAndID, `if the rows are those inside "data"`},
	} {
		_, err := Format{}.Plan(t.Context(), texttest.Source("in.json", c.content), c.columns, 1<<20)
		var wrong *table.ColumnError
		if !errors.As(err, &wrong) || wrong.File != "in.json" || !strings.Contains(wrong.Error(), c.want) {
			t.Errorf("%+v: got %v, want %q", c.columns, err, c.want)
		}
	}
}

func TestBrokenArraysFailEvenWhenBadRowsAreKept(t *testing.T) {
	const start = "[\n{\"text\":\"a\"}"
	for rest, want := range map[string]string{
		"":                    `line 2: the array has no closing "]"`,
		",\n{\"text\":\"b":    "line 3: the JSON that starts here never ends",
		"\n{\"text\":\"b\"}]": `line 3: broken JSON: "," or "]"`,
		",\n]":                "line 3: broken JSON: a row should come here",
		"]\n[]":               "line 3: there is more after the end",
	} {
		if _, err := read(start+rest, textAndID, true); err == nil || !strings.Contains(err.Error(), "in.json, "+want) {
			t.Errorf("%q: got %v, want %q", rest, err, want)
		}
	}
}

func TestBadElementIsNamedByItsLine(t *testing.T) {
	var bad *table.RowError
	if _, err := read("[\n{\n\"text\":\"a\"\n},\n{\"text\":1}]", textAndID, false); !errors.As(err, &bad) || bad.Place != "line 5" {
		t.Errorf("got %v", err)
	}
}

package csvfile

import (
	"errors"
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
	return texttest.Read(Format{}, texttest.Source("in.csv", content), columns, keepBad)
}

func TestDialectsGiveTheRowsOfACleanFile(t *testing.T) {
	const clean = "id,text\n1,\"a, b\"\n2,text\n"
	want := []row{{ID: "1", Value: "a, b"}, {ID: "2", Value: "text"}}
	for name, content := range map[string]string{
		"clean":               clean,
		"semicolons":          "id;text\n1;a, b\n2;text\n",
		"tabs":                "id\ttext\n1\ta, b\n2\ttext",
		"pipes":               "id|text\r1|a, b\r2|text\r",
		"declared":            "sep=:\r\nid:text\r\n1:a, b\r\n2:text\r\n",
		"padded":              "id, text\n1, \"a, b\"\n2, text\n",
		"other case":          strings.Replace(clean, "id,text", `"ID"," Text "`, 1),
		"exact case wins":     "id,Text,text\n1,x,\"a, b\"\n2,y,text\n",
		"title":               "Monthly export\n" + clean,
		"title named as such": "Text\n" + clean,
		"filled title":        "Monthly export,\n,\n" + clean,
		"wide title":          "Export, made today, by us\n" + clean,
		"title set apart":     "Export, made today\n\n" + clean,
		"comments":            "# made today, by us\n# more\n" + clean,
		"title, semicolons":   "Export, text, more\nid;text\n1;a, b\n2;text\n",
		"empty rows":          "\n" + clean + ",\n\n\"\",\"\"\n \n\x1a",
		"doubled CR":          strings.ReplaceAll(clean, "\n", "\r\r\n"),
		"trailing delimiters": "id,text,\n1,\"a, b\"\n2,text,,\n",
		"unnamed index":       ",id,text\n0,1,\"a, b\"\n1,2,text\n",
	} {
		if got, err := read(content, textAndID, false); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestValues(t *testing.T) {
	bits := table.Columns{Value: "h", Kind: table.Bits}
	for name, c := range map[string]struct {
		content string
		columns table.Columns
		want    []row
	}{
		"empty file":       {"", textAndID, nil},
		"header only":      {"id,text", textAndID, nil},
		"null and empty":   {"id,text\n1,\n2,\"\"\n,a", textAndID, []row{{ID: "1", Null: true}, {ID: "2"}, {Value: "a"}}},
		"one column":       {"text\na;b\n\"\"\n", textAndID, []row{{Value: "a;b"}, {}}},
		"quotes, breaks":   {"text\n\"a\r\n\n\"\"b\"\"\"\n5\" nails", textAndID, []row{{Value: "a\r\n\n\"b\""}, {Value: `5" nails`}}},
		"TSV quotation":    {"id\ttext\n1\t\"Hi\", she said\n", textAndID, []row{{ID: "1", Value: `"Hi", she said`}}},
		"TSV, open quote":  {"id\ttext\n1\t\"Hi\n2\tb\n", textAndID, []row{{ID: "1", Value: `"Hi`}, {ID: "2", Value: "b"}}},
		"code page unused": {"text,city\na,K\xf6ln\n", textAndID, []row{{Value: "a"}}},
		"ranks":            {"r,x\n1.5,a\n,a\n", table.Columns{Rank: "r"}, []row{{Rank: table.Float(1.5)}, {}}},
		"vector":           {"v\n\"[1, 0.1]\"\n", table.Columns{Value: "v", Kind: table.Vector}, []row{{Value: string(fields.AppendVector(nil, []float64{1, 0.1}))}}},
		"hex":              {"h\n1000000000000010\n0xff\n", bits, []row{{Value: "\x10\x00\x00\x00\x00\x00\x00\x10"}, {Value: "\xff"}}},
		"decimal":          {"h\n-1\n16\n", table.Columns{Value: "h", Kind: table.Bits, Decimal: true}, []row{{Value: strings.Repeat("\xff", 8)}, {Value: "\x00\x00\x00\x00\x00\x00\x00\x10"}}},
	} {
		if got, err := read(c.content, c.columns, false); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, c.want)
		}
	}
}

func TestBadRows(t *testing.T) {
	const good = "\"two\nlines\",[1],1\n"
	for _, c := range []struct {
		line    string
		columns table.Columns
		want    string
	}{
		{"a,[1]", textAndID, "the header has 3 fields parted by ',', but this row has 2"},
		{"a,[1],1,x", textAndID, "this row has 4"},
		{`"a"b,[1],1`, textAndID, "must be doubled"},
		{"caf\xe9,[1],1", textAndID, "legacy code page"},
		{"a,[nan],1", table.Columns{Value: "v", Kind: table.Vector}, "NaN"},
		{`a,[1],"1,5"`, table.Columns{Rank: "r"}, `"1,5"`},
	} {
		content := "Title\ntext,v,r\n" + good + c.line + "\n" + good
		var bad *table.RowError
		if _, err := read(content, c.columns, false); !errors.As(err, &bad) || bad.Place != "line 5" || !strings.Contains(bad.Problem, c.want) {
			t.Errorf("%s: got %v, want line 5 and %q", c.line, err, c.want)
		}
		if rows, err := read(content, c.columns, true); err != nil || len(rows) != 3 || !rows[1].Bad || rows[2].Bad {
			t.Errorf("%s kept: got %+v, %v", c.line, rows, err)
		}
	}
}

func TestColumnErrors(t *testing.T) {
	for _, c := range []struct {
		content string
		columns table.Columns
		want    string
	}{
		{"a;b\n1;2\n", textAndID, `no column "text" in the header; give --column one of "a", "b"`},
		{"Title\na,b\n1,2\n3,4\n", textAndID, `give --column one of "a", "b"`},
		{"kind,body\ntext,a\ntext,b\n", textAndID, "if line 2 is the header"},
		{",kind\n0,text\n1,text\n", textAndID, `no column "text"`},
		{"Text,TEXT\na,b\n", textAndID, `could be "Text" or "TEXT"`},
		{"text,text\na,b\n", textAndID, "columns 1 and 2 are both named"},
		{"r\xe9sum\xe9\na\n", table.Columns{Value: "résumé"}, "legacy code page"},
		{"text,n\na,1\n", table.Columns{Value: "text", ID: "key"}, "give --id-column one of"},
		{"text,n\na,1\n", table.Columns{Value: "text", Rank: "text"}, `give --keep one of "n"`},
		{"text,v\na,[1]\n", table.Columns{Value: "text", Kind: table.Vector}, `give --column one of "v"`},
	} {
		_, err := Format{}.Plan(t.Context(), texttest.Source("in.csv", c.content), c.columns, 1<<20)
		var wrong *table.ColumnError
		if !errors.As(err, &wrong) || wrong.File != "in.csv" || !strings.Contains(wrong.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.content, err, c.want)
		}
	}
}

func TestUnreadableFiles(t *testing.T) {
	for content, want := range map[string]string{
		"id,text\n1,a\n2,\"cut sh":               "in.csv, line 3: a quoted field that starts in this row never ends",
		"\"id,text\n1,a\n":                       "in.csv: no header ends",
		"text" + strings.Repeat(",", maxColumns): "limit of 65536 columns",
	} {
		if _, err := read(content, textAndID, true); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", content, err, want)
		}
	}
}

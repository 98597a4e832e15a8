package jsonfile

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"flag"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
)

func init() {
	// Defaults, which the command line overrides.
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "400")); err != nil {
		panic(err)
	}
}

func drawRow(t *rapid.T) (encoded string, want row) {
	text := rapid.OneOf(rapid.String(), rapid.StringOf(rapid.RuneFrom([]rune("\"\\[]{},\n a")))).Draw(t, "text")
	id := rapid.StringMatching(`[a-z]{1,4}`).Draw(t, "id")
	object, err := json.Marshal(map[string]any{"id": id, "text": text, "more": []any{text, map[string]int{"text": 1}}})
	if err != nil {
		t.Fatal(err)
	}
	return string(object), row{ID: id, Value: text}
}

func copyWithout(t *rapid.T, storage texttest.Storage, text string, removed []bool, want []row) []byte {
	src := texttest.Source("in.json", storage.Store(text))
	layout, err := Format{}.Plan(context.Background(), src, textAndID, rapid.Int64Range(5, 300).Draw(t, "splitBytes"))
	if err != nil {
		t.Fatal(err)
	}
	copied, rows, err := texttest.CopyWithout(Format{}, src, layout, textAndID, func(i int) bool { return removed[i] })
	if err != nil || !slices.Equal(rows, want) {
		t.Fatalf("got %+v, %v; want %+v", rows, err, want)
	}
	unpacked, err := storage.Unpack(copied)
	if err != nil {
		t.Fatal(err)
	}
	return unpacked
}

func TestLinesAreCopiedByteForByte(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		storage := rapid.SampledFrom(texttest.Storages).Draw(t, "storage")
		ending := rapid.SampledFrom([]string{"\n", "\r\n", "\r"}).Draw(t, "ending")
		removed := rapid.SliceOfN(rapid.Bool(), 0, 10).Draw(t, "removed")
		var text, kept string
		var rows []row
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
		want, _ := storage.Unpack(storage.Store(kept))
		if got := copyWithout(t, storage, text, removed, rows); !bytes.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

func TestArraysStayArrays(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		storage := rapid.SampledFrom(texttest.Storages).Draw(t, "storage")
		indent := rapid.SampledFrom([]string{"", " ", "\r\n  "}).Draw(t, "indent")
		removed := rapid.SliceOfN(rapid.Bool(), 0, 10).Draw(t, "removed")
		var all, kept []string
		var rows []row
		for _, remove := range removed {
			element, want := drawRow(t)
			all = append(all, indent+element)
			rows = append(rows, want)
			if !remove {
				kept = append(kept, indent+element)
			}
		}
		arrayOf := func(elements []string) string { return "[" + strings.Join(elements, ",") + indent + "]\n" }
		want, _ := storage.Unpack(storage.Store(arrayOf(kept)))
		if got := copyWithout(t, storage, arrayOf(all), removed, rows); !bytes.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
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
		finder := newParser(textAndID).finder
		var object map[string]json.RawMessage
		valid := json.Unmarshal(line, &object) == nil && object != nil
		if err := finder.findInStrictJSON(line); (err == nil) != valid {
			t.Fatalf("got %v, but valid is %v", err, valid)
		}
		var got table.Row
		err := newParser(textAndID).parse(line, &got)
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
		src := texttest.Source("in.json", content)
		columns := table.Columns{Value: "text", Kind: table.Kind(kind % 3), ID: "meta.id", IDOptional: true}
		layout, err := Format{}.Plan(t.Context(), src, columns, int64(len(content)/4+1))
		var copied []byte
		if err == nil {
			copied, _, err = texttest.CopyWithout(Format{}, src, layout, columns, func(i int) bool { return removed>>(i%8)&1 == 1 })
		}
		if errors.As(err, &texttest.Mismatch{}) || err != nil && !strings.Contains(err.Error(), "in.json") {
			t.Fatal(err)
		}
		if err == nil && bytes.HasPrefix(content, []byte("[")) && json.Valid(content) && !json.Valid(copied) {
			t.Fatalf("the copy is not JSON: %q", copied)
		}
	})
}

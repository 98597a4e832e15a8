package csvfile

import (
	"bytes"
	"encoding/csv"
	"flag"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
	"github.com/neardup/neardup/internal/testkit"
)

// The properties here are cheap, so they get more checks than rapid's default. The command line overrides this.
var _ = flag.Set("rapid.checks", "400")

func TestCases(t *testing.T) { texttest.RunCases(t, Format{}, "in.csv") }

func quoted(text string) string { return `"` + strings.ReplaceAll(text, `"`, `""`) + `"` }

func TestRowsAreCopiedByteForByte(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		delimiter := rapid.SampledFrom(strings.Split(delimiters, "")).Draw(t, "delimiter")
		ending := rapid.SampledFrom([]string{"\n", "\r\n", "\r"}).Draw(t, "ending")
		title := rapid.SampledFrom([]string{"", "A title" + ending, "sep=" + delimiter + ending}).Draw(t, "title")
		removed := rapid.SliceOfN(rapid.Bool(), 0, 10).Draw(t, "removed")

		text := title + "id" + delimiter + "text" + ending
		kept := text
		var want []texttest.Row
		for i, remove := range removed {
			value := rapid.OneOf(rapid.String(), rapid.StringOf(rapid.RuneFrom([]rune("\"\r\n é😀"+delimiters)))).Draw(t, "text")
			want = append(want, texttest.Row{HasID: true, ID: strconv.Itoa(i), Value: value})
			if value == "" || strings.ContainsAny(value, "\"\r\n"+delimiter) {
				value = quoted(value)
			}
			blank := rapid.SampledFrom([]string{"", "", ending, delimiter + ending}).Draw(t, "blank")
			line := strconv.Itoa(i) + delimiter + value + ending
			text += line + blank
			if !remove {
				kept += line
			}
			kept += blank
		}
		texttest.CheckCopy(t, Format{}, text, kept, removed, want)
	})
}

func FuzzRecordAgainstStandardLibrary(f *testing.F) {
	f.Add([]byte("a,\"b\"\"\nc\",,\"\"\nnext"))
	f.Add([]byte("\"a\"b,\"c"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var whole, part record
		comma := dialect{Delimiter: ','}
		size, err := whole.read(data, true, comma)
		for cut := range min(len(data), 64) {
			if early, _ := part.read(data[:cut], false, comma); early != 0 && early != size {
				t.Fatalf("the record has %d bytes, but %d when only %d are seen", size, early, cut)
			}
		}
		want, strictErr := csv.NewReader(bytes.NewReader(data)).Read()
		if strictErr != nil || bytes.ContainsRune(data, '\r') || data[0] == '\n' {
			return // the two parsers differ here on purpose
		}
		var got []string
		for _, f := range whole.fields {
			got = append(got, string(f.text(new([]byte))))
		}
		if err != nil || whole.textAfterQuote || !slices.Equal(got, want) {
			t.Fatalf("got %q, %v; want %q", got, err, want)
		}
	})
}

func FuzzFile(f *testing.F) {
	f.Add([]byte("\ufeffTitle\r\nid;text\r\n1;\"a\r\nb\"\r\n;\r\n2;c;d"), uint8(1), uint8(0))
	f.Add([]byte("sep=\t\ntext\tid\n\"a\" b\t1\n[1]\t2\n"), uint8(2), uint8(1))
	f.Add([]byte("id, text\n1, 0xff\n2, \"12\"\n"), uint8(3), uint8(2))
	f.Fuzz(func(t *testing.T, content []byte, removed, kind uint8) {
		columns := table.Columns{Value: "text", Kind: table.Kind(kind % 3), ID: "id", IDOptional: true}
		texttest.CheckAnyContent(t, Format{}, content, columns, removed)
	})
}

func BenchmarkScan(b *testing.B) {
	line := "17," + quoted(strings.Repeat("A line of plain prose, about as long as one in a manual.\n", 100)) + "\n"
	src := texttest.Source("in.csv", "id,text\n"+strings.Repeat(line, 3000))
	texttest.Benchmark(b, src.Size(), texttest.Scanner(b, Format{}, src, texttest.TextAndID, 1<<30))
}

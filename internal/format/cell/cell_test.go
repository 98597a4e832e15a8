package cell_test

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/jsonfile"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
)

func TestCases(t *testing.T) { texttest.RunCases(t, jsonfile.Format{}, "in.json") }

func TestDecimalIsDistinguishedFromHex(t *testing.T) {
	count := func(texts string) (s cell.Spellings) {
		for text := range strings.FieldsSeq(texts) {
			s.Add([]byte(text))
		}
		return s
	}
	for _, c := range []struct {
		file, others string
		want         bool
	}{
		{"12345678901234567890 11111111111111111111", "", true},
		{"00000000000000000007", "", true},
		{"-12 1234567890123456", "", true},
		{"1234567890123456", "", false},
		{"1234567890123456", "123 456", true},
		{"12345678", "abcdef01 0000ffff", false},
		{"123", "abcdef01 0000ffff", true},
		{"abcd 1234", "123 456 789", false},
		{"00000001 00000003", "", false},
	} {
		if got := count(c.file).AreDecimal(count(c.file + " " + c.others)); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func FuzzVectorAgainstStandardLibrary(f *testing.F) {
	for _, seed := range []string{"[1, -0.30000000000000004,2e-3 ]", "[]", "[1,]", "[1] [", "[NaN]", "[1e999]", "[[1]]"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var want []float64
		isJSON := json.Unmarshal(text, &want) == nil && !bytes.Contains(text, []byte("null"))
		got, err := (&cell.Converter{Columns: table.Columns{Kind: table.Vector}}).FromText(text)
		if isJSON && (err != nil || !bytes.Equal(got, fields.AppendVector(nil, want))) {
			t.Fatalf("got %x, %v; want %v", got, err, want)
		}
	})
}

package cell

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
)

func fromText(kind table.Kind, text string) ([]byte, error) {
	return (&Converter{Columns: table.Columns{Kind: kind}}).FromText([]byte(text))
}

func TestSpellingsOfAVector(t *testing.T) {
	want := fields.AppendVector(nil, []float64{1, -0.5, 0.002})
	for _, text := range []string{
		"[1, -0.5, 2e-3]", "[ 1.   -0.5\n  0.002]", "[[1.0e+00 -5.0e-01 2.0e-03]]", "array([ 1. , -0.5,  0.002], dtype=float32)",
		"tensor([1.0000, -0.5000, 0.0020])", "[np.float32(1.0), np.float32(-0.5), np.float64(0.002)]", "{1,-0.5,0.002}", "(1, -.5, .002)",
		"1,-0.5,0.002", " 1 -0.5\t0.002 ",
	} {
		if got, err := fromText(table.Vector, text); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%q: got %x, %v", text, got, err)
		}
	}
	for text, want := range map[string]string{
		"[0.1 0.2 ... 0.9]": "NumPy printed only some", "[1 nan]": "NaN", "[1, None]": "null", "[1e999]": "infinity", "[1,]": "not a list",
		"[0,5 0,25]": "not a list", "0,5": "not a list", "7": "not a list", "[[1], [2]]": "not a list", "array([": "not a list", "[1": "not a list",
	} {
		if _, err := fromText(table.Vector, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestBitsPackedAsBytes(t *testing.T) {
	for _, text := range []string{"[1, 128, 255]", "[  1 -128   -1]", "0180ff"} {
		if got, err := fromText(table.Bits, text); err != nil || string(got) != "\x01\x80\xff" {
			t.Errorf("%q: got %x, %v", text, got, err)
		}
	}
	for _, text := range []string{"[256]", "[-129]", "[0.5]"} {
		if _, err := fromText(table.Bits, text); err == nil || !strings.Contains(err.Error(), "not a byte") {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

func TestDecimalIsToldFromHex(t *testing.T) {
	count := func(texts string) (s Spellings) {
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
		got, err := fromText(table.Vector, string(text))
		if isJSON && (err != nil || !bytes.Equal(got, fields.AppendVector(nil, want))) {
			t.Fatalf("got %x, %v; want %v", got, err, want)
		}
	})
}

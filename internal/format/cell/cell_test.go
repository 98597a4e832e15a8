package cell

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/neardup/neardup/internal/format/table"
)

func TestExcerptIsShortAndSafeToPrint(t *testing.T) {
	got := Excerpt(append([]byte("\x1b[2J"), bytes.Repeat([]byte("é"), 100)...))
	if want := `"\x1b[2Jéééééééééééééééééé"…`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func FuzzVectorAgainstStandardLibrary(f *testing.F) {
	for _, seed := range []string{"[1, -0.30000000000000004,2e-3 ]", "[]", "[1,]", "[1] [", "[NaN]", "[1e999]", "[[1]]"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var want []float64
		valid := json.Unmarshal(text, &want) == nil && !bytes.Contains(text, []byte("null"))
		got, err := new(Vectors).Append(nil, text)
		if (err == nil) != valid || valid && !bytes.Equal(got, table.AppendVector(nil, want)) {
			t.Fatalf("got %x, %v; want %v (valid: %v)", got, err, want, valid)
		}
	})
}

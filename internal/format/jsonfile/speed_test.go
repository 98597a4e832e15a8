package jsonfile

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
)

const prose = `A line of plain prose, about as long as one in a manual.\n`

func jsonLines(text string, size int) table.Source {
	var content strings.Builder
	for i := 0; content.Len() < size; i++ {
		fmt.Fprintf(&content, `{"id": %d, "text": "%s", "meta": {"score": 0.5}}`+"\n", i, text)
	}
	return texttest.Source("in.jsonl", content.String())
}

func TestScanAllocatesNothingPerRow(t *testing.T) {
	src := jsonLines(prose, 1<<20) // about 10,000 rows
	columns := table.Columns{Value: "text", ID: "id", Rank: "id"}
	if allocations := testing.AllocsPerRun(1, texttest.Scanner(t, Format{}, src, columns, 1<<30)); allocations > 100 {
		t.Errorf("%v allocations", allocations)
	}
}

func BenchmarkScan(b *testing.B) {
	for _, c := range []struct{ name, text string }{
		{"prose", strings.Repeat(prose, 100)},
		{"short", prose + prose},
		{"escaped", strings.Repeat(`\u4e2d\u6587`, 500)},
	} {
		b.Run(c.name, func(b *testing.B) {
			src := jsonLines(c.text, 16<<20)
			texttest.Benchmark(b, src.Size(), texttest.Scanner(b, Format{}, src, texttest.TextAndID, 1<<30))
		})
	}
}

func BenchmarkCopy(b *testing.B) {
	src := jsonLines(strings.Repeat(prose, 100), 16<<20)
	layout, err := Format{}.Plan(b.Context(), src, texttest.TextAndID, 1<<30)
	if err != nil {
		b.Fatal(err)
	}
	cp := table.Copy{Layout: layout, Removed: func(int) ([]uint32, error) { return []uint32{1}, nil }}
	b.SetBytes(src.Size())
	for b.Loop() {
		if _, err := (Format{}).Copy(b.Context(), src, cp, io.Discard); err != nil {
			b.Fatal(err)
		}
	}
}

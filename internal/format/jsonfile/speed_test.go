package jsonfile

import (
	"context"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
)

const prose = `A line of plain prose, about as long as one in a manual.\n`

func plannedLines(tb testing.TB, text string, size int) (table.Source, table.Layout) {
	var content strings.Builder
	for i := 0; content.Len() < size; i++ {
		fmt.Fprintf(&content, `{"id": %d, "text": "%s", "meta": {"score": 0.5}}`+"\n", i, text)
	}
	src := texttest.Source("in.jsonl", content.String())
	layout, err := Format{}.Plan(context.Background(), src, textAndID, 1<<30)
	if err != nil {
		tb.Fatal(err)
	}
	return src, layout
}

func scanAll(tb testing.TB, src table.Source, layout table.Layout, columns table.Columns) {
	scan := table.Scan{Split: layout.Splits[0], Detail: layout.Detail, Columns: columns}
	if err := (Format{}).Scan(context.Background(), src, scan, func(*table.Row) error { return nil }); err != nil {
		tb.Fatal(err)
	}
}

func TestScanAllocatesNothingPerRow(t *testing.T) {
	src, layout := plannedLines(t, prose, 1<<20) // about 10,000 rows
	columns := table.Columns{Value: "text", ID: "id", Rank: "id"}
	if allocations := testing.AllocsPerRun(1, func() { scanAll(t, src, layout, columns) }); allocations > 100 {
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
			src, layout := plannedLines(b, c.text, 16<<20)
			b.SetBytes(src.Size())
			b.ReportAllocs()
			for b.Loop() {
				scanAll(b, src, layout, textAndID)
			}
		})
	}
}

func BenchmarkCopy(b *testing.B) {
	src, layout := plannedLines(b, strings.Repeat(prose, 100), 16<<20)
	cp := table.Copy{Layout: layout, Removed: func(int) ([]uint32, error) { return []uint32{1}, nil }}
	b.SetBytes(src.Size())
	for b.Loop() {
		if _, err := (Format{}).Copy(b.Context(), src, cp, io.Discard); err != nil {
			b.Fatal(err)
		}
	}
}

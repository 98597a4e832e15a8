package parquetfile

import (
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
)

func TestPlanMergesSmallRowGroupsAndDividesLargeOnes(t *testing.T) {
	rows := documents(1000, 1000)
	for _, groupRows := range []int64{10, 1000} {
		layout := plan(t, open(write(t, rows, parquet.MaxRowsPerRowGroup(groupRows))), textColumn, 110_000)
		if n := len(layout.Splits); n < 10 || n > 20 || layout.Splits[n-1].End != 1000 {
			t.Errorf("row groups of %d: %v", groupRows, layout.Splits)
		}
	}
	long := plan(t, open(write(t, make([]struct{ X bool }, maxSplitRows+2))), table.Columns{}, 1<<30)
	if len(long.Splits) != 2 {
		t.Errorf("many small rows: %v", long.Splits)
	}
	if onePage := plan(t, open(write(t, documents(30, 100_000), dictionaryText)), textColumn, 110_000); len(onePage.Splits) != 1 {
		t.Errorf("one large dictionary: %v", onePage.Splits)
	}
}

func TestSplitsOfOneRowGroupDoNotRereadIt(t *testing.T) {
	rows := documents(4000, 4000)
	src := open(write(t, rows, parquet.PageBufferSize(64<<10)))
	layout := plan(t, src, textColumn, 2<<20)
	for i, row := range readAll(t, src, textColumn, 2<<20) {
		if row.Value != rows[i].Text {
			t.Fatalf("row %d differs", i)
		}
	}
	if read := src.BytesRead.Load(); len(layout.Splits) < 7 || read > 2*src.Size() {
		t.Errorf("%d splits read %d bytes of %d", len(layout.Splits), read, src.Size())
	}
}

func TestSmallRowGroupsShareRequests(t *testing.T) {
	src := open(write(t, documents(1000, 100), parquet.MaxRowsPerRowGroup(10)))
	layout := plan(t, src, textColumn, 1<<20)
	readAll(t, src, textColumn, 1<<20)
	copyFile(t, src, removing(layout, everyThird), 0)
	if requests := src.Requests.Load(); requests != 3 {
		t.Errorf("want a request for each of two columns and one for the copy, got %d", requests)
	}
}

func TestOnlySkipsOtherPages(t *testing.T) {
	rows := documents(1000, 100)
	data := write(t, rows, parquet.PageBufferSize(1024))
	data[len(data)/2]++
	scan := table.Scan{Split: table.Split{End: 1000}, Columns: textColumn}
	if _, err := texttest.ScanSplit(Format{}, open(data), scan); !errors.Is(err, table.ErrDamaged) {
		t.Fatalf("a full scan gave %v", err)
	}
	scan.Only = []uint32{0, 999}
	if got, err := texttest.ScanSplit(Format{}, open(data), scan); err != nil || len(got) != 2 || got[1].Value != rows[999].Text {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestScanDoesNotAllocateForEachRow(t *testing.T) {
	src := open(write(t, documents(20_000, 20), dictionaryText))
	if allocations := testing.AllocsPerRun(2, texttest.Scanner(t, Format{}, src, textColumn, 1<<30)); allocations > 200 {
		t.Errorf("%v allocations", allocations)
	}
}

func BenchmarkScanText(b *testing.B) {
	src := open(write(b, documents(4000, 4000), parquet.Compression(&parquet.Snappy)))
	texttest.Benchmark(b, 4000*4000, texttest.Scanner(b, Format{}, src, textColumn, 8<<20))
}

func BenchmarkScanVectors(b *testing.B) {
	type row struct {
		X []float32 `parquet:"x,list"`
	}
	src := open(write(b, slices.Repeat([]row{{make([]float32, 384)}}, 10_000)))
	columns := table.Columns{Value: "x", Kind: table.Vector}
	texttest.Benchmark(b, 10_000*384*4, texttest.Scanner(b, Format{}, src, columns, 8<<20))
}

func BenchmarkCopy(b *testing.B) {
	src := open(write(b, documents(4000, 4000), dictionaryText, parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(1000)))
	cp := removing(plan(b, src, textColumn, 8<<20), everyThird)
	b.SetBytes(4000 * 4000)
	for b.Loop() {
		_, err := Format{}.Copy(background, src, cp, io.Discard)
		check(b, err)
	}
}

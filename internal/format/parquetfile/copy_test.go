package parquetfile

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/thrift"
)

var dictionaryText = parquet.NewSchema("root", parquet.Group{
	"id": parquet.Int(64), "text": parquet.Encoded(parquet.String(), &parquet.RLEDictionary),
})

func TestRemovedTextLeavesNoTrace(t *testing.T) {
	rows := documents(300, 40)
	rows[0].Text, rows[3].Text = "aaaaaaaa is the smallest", "zzzzzzzz is the largest"
	// The dictionary fills up and later pages are PLAIN, as in files from pyarrow.
	data := write(t, rows, dictionaryText, parquet.DictionaryMaxBytes(2000), parquet.PageBufferSize(256), parquet.DataPageStatistics(true))
	out := copyWithout(t, data, everyThird)
	for i, row := range rows {
		if bytes.Contains(out, []byte(row.Text[:16])) == everyThird(i) {
			t.Errorf("row %d: removed and present in the copy are both %v", i, everyThird(i))
		}
	}
	if !slices.Equal(readIndependently(t, out), keptOf(readIndependently(t, data), everyThird)) {
		t.Error("the kept rows differ")
	}
}

func TestUntouchedPagesKeepTheirBytes(t *testing.T) {
	data := write(t, documents(1000, 100), parquet.PageBufferSize(1024), parquet.Compression(&parquet.Zstd))
	f := footerOf(t, data)
	text := f.rowGroups[0].chunk(f.schema.leaves[1])
	if out := copyWithout(t, data, func(row int) bool { return row == 0 }); !bytes.Contains(out, data[(text.start+text.end)/2:text.end]) {
		t.Error("the later pages were rewritten")
	}
}

func TestCopyDoesNotDependOnIdleCores(t *testing.T) {
	for _, groupRows := range []int64{100, 10_000} {
		src := open(write(t, documents(2000, 2000), parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(groupRows)))
		cp := removing(plan(t, src, textColumn, 300_000), everyThird)
		alone := copyFile(t, src, cp, 0)
		for _, idleCores := range []int64{1, 7} {
			if shared := copyFile(t, src, cp, idleCores); !bytes.Equal(alone, shared) {
				t.Errorf("row groups of %d: %d idle cores change the bytes", groupRows, idleCores)
			}
		}
	}
}

// listsAcrossPages writes lists of int32 with the deprecated level encoding, and starts a new page
// after pageEntries entries even within a row. parquet-go can do neither.
func listsAcrossPages(t failer, lists [][]int32, pageEntries int) []byte {
	type entry struct {
		levels [2]byte
		value  []byte
	}
	var entries []entry
	for _, list := range lists {
		if len(list) == 0 {
			entries = append(entries, entry{})
		}
		for i, n := range list {
			entries = append(entries, entry{[2]byte{byte(min(i, 1)), 1}, binary.LittleEndian.AppendUint32(nil, uint32(n))})
		}
	}
	file := []byte(magic)
	for page := range slices.Chunk(entries, pageEntries) {
		body := []byte{0, 0}
		for i, e := range page {
			body[0], body[1] = body[0]|e.levels[0]<<(7-i), body[1]|e.levels[1]<<(7-i)
			body = append(body, e.value...)
		}
		header := thrift.Struct{thrift.I32(pageType, format.DataPage), thrift.I32(pageUncompressedBytes, len(body)), thrift.I32(pageCompressedBytes, len(body)), thrift.Nested(pageV1, thrift.Struct{
			thrift.I32(v1Values, len(page)), thrift.I32(v1Encoding, format.Plain),
			thrift.I32(v1DefinitionEncoding, format.BitPacked), thrift.I32(v1RepetitionEncoding, format.BitPacked),
		})}
		file = slices.Concat(file, header.Encode(), body)
	}
	model := footerOf(t, write(t, make([]struct{ X []int32 }, len(lists))))
	return withFooter(file, setInChunks(thrift.I64(metaValues, int64(len(entries))), thrift.I64(metaCompressedBytes, int64(len(file)-len(magic))))(model.metadata))
}

func TestRowsThatSpanPages(t *testing.T) {
	lists := [][]int32{{1, 2, 3}, {}, {4, 5, 6, 7, 8, 9, 10}, {11}, {12, 13, 14, 15}}
	columns := table.Columns{Value: "x", Kind: table.Vector}
	var want []string
	for _, list := range lists {
		var vector []float64
		for _, n := range list {
			vector = append(vector, float64(n))
		}
		want = append(want, string(fields.AppendVector(nil, vector)))
	}
	for pageEntries := 1; pageEntries <= 8; pageEntries++ {
		for mask := range 1 << len(lists) {
			removed := func(row int) bool { return mask>>row&1 == 1 }
			out := open(copyWithout(t, listsAcrossPages(t, lists, pageEntries), removed))
			var got []string
			for _, row := range readAll(t, out, columns, int64(1+mask%3*50)) {
				got = append(got, row.Value)
			}
			if !slices.Equal(got, keptOf(want, removed)) {
				t.Fatalf("pages of %d, removed %05b: got %q", pageEntries, mask, got)
			}
		}
	}
}

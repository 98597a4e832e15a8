package parquetfile

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding"
	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
	"github.com/neardup/neardup/internal/format/thrift"
	"github.com/neardup/neardup/internal/testkit"
)

var codecs = []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Gzip, &parquet.Brotli, &parquet.Zstd, &parquet.Lz4Raw}

var (
	numberEncodings = []encoding.Encoding{&parquet.Plain, &parquet.RLEDictionary, &parquet.ByteStreamSplit, &parquet.DeltaBinaryPacked}
	bytesEncodings  = []encoding.Encoding{&parquet.Plain, &parquet.RLEDictionary, &parquet.DeltaByteArray, &parquet.DeltaLengthByteArray}

	leafKinds = []struct {
		node      parquet.Node
		encodings []encoding.Encoding
	}{
		{parquet.Leaf(parquet.BooleanType), []encoding.Encoding{&parquet.Plain, &parquet.RLE}},
		{parquet.Int(32), numberEncodings},
		{parquet.Uint(32), numberEncodings},
		{parquet.Int(64), numberEncodings},
		{parquet.Uint(64), numberEncodings},
		{parquet.Leaf(parquet.Int96Type), numberEncodings[:2]},
		{parquet.Leaf(parquet.FloatType), numberEncodings[:3]},
		{parquet.Leaf(parquet.DoubleType), numberEncodings[:3]},
		{parquet.String(), bytesEncodings},
		{parquet.Leaf(parquet.FixedLenByteArrayType(5)), bytesEncodings[:3]},
		{parquet.Decimal(2, 10, parquet.FixedLenByteArrayType(5)), numberEncodings[:3]},
	}
)

func drawEncoded(t *rapid.T, node parquet.Node, encodings []encoding.Encoding) parquet.Node {
	return parquet.Encoded(node, encodings[rapid.IntRange(0, len(encodings)-1).Draw(t, "encoding")])
}

func drawField(t *rapid.T, depth int) parquet.Node {
	var node parquet.Node
	if depth > 0 && rapid.Bool().Draw(t, "group") {
		node = drawGroup(t, depth-1)
	} else {
		kind := leafKinds[rapid.IntRange(0, len(leafKinds)-1).Draw(t, "type")]
		node = drawEncoded(t, kind.node, kind.encodings)
	}
	return []func(parquet.Node) parquet.Node{parquet.Optional, parquet.Required, parquet.Repeated}[rapid.IntRange(0, 2).Draw(t, "repetition")](node)
}

func drawGroup(t *rapid.T, depth int) parquet.Group {
	group := parquet.Group{}
	for i := range rapid.IntRange(1, 3).Draw(t, "fields") {
		group[fmt.Sprint("f", i)] = drawField(t, depth)
	}
	return group
}

func drawOptions(t *rapid.T) []parquet.WriterOption {
	return []parquet.WriterOption{
		parquet.Compression(codecs[rapid.IntRange(0, len(codecs)-1).Draw(t, "codec")]),
		parquet.DataPageVersion(rapid.IntRange(1, 2).Draw(t, "page version")),
		parquet.PageBufferSize(rapid.SampledFrom([]int{64, 500, 1 << 16}).Draw(t, "page bytes")),
		parquet.MaxRowsPerRowGroup(rapid.SampledFrom([]int64{1000, 70, 9}).Draw(t, "group rows")),
	}
}

func drawRemoved(t *rapid.T, random *rand.Rand, rows int) func(int) bool {
	chance := rapid.SampledFrom([]float64{0.3, 0.02, 0.9, 0, 1}).Draw(t, "share")
	stretch := rapid.IntRange(1, 20).Draw(t, "consecutive rows")
	removed := make([]bool, rows/stretch+1)
	for i := range removed {
		removed[i] = random.Float64() < chance
	}
	return func(row int) bool { return removed[row/stretch] }
}

func randomValue(random *rand.Rand, t parquet.Type) parquet.Value {
	// Few distinct values, so that kept and removed rows share dictionary entries.
	bits := uint64(random.IntN(40)) * 0x9e3779b97f4a7c15
	switch t.Kind() {
	case parquet.Boolean:
		return parquet.BooleanValue(bits>>63 == 1)
	case parquet.Int32:
		return parquet.Int32Value(int32(bits))
	case parquet.Int64:
		return parquet.Int64Value(int64(bits))
	case parquet.Int96:
		return parquet.Int96Value(deprecated.Int96{uint32(bits), 7, 2_450_000})
	case parquet.Float:
		return parquet.FloatValue(float32(int8(bits)) / 8)
	case parquet.Double:
		return parquet.DoubleValue(float64(int8(bits)) / 7)
	case parquet.FixedLenByteArray:
		return parquet.FixedLenByteArrayValue([]byte{byte(bits >> 56), 1, 2, byte(bits), 3})
	}
	return parquet.ByteArrayValue(fmt.Appendf(nil, "text %020d", bits)[:bits%7*3])
}

// shredder makes a random row, column by column.
type shredder struct {
	random  *rand.Rand
	columns [][]parquet.Value
}

// levels holds the levels of the next value. depth counts the repeated fields above it.
type levels struct {
	repetition, definition, depth int
	absent                        bool
}

// field fills the columns from first on, and returns the one after them.
func (s *shredder) field(node parquet.Node, first int, at levels) (next int) {
	count := 1
	if node.Repeated() {
		count = s.random.IntN(4)
		at.depth++
	} else if node.Optional() {
		count = min(1, s.random.IntN(4))
	}
	at.absent = at.absent || count == 0
	if at.absent {
		count = 1
	} else if !node.Required() {
		at.definition++
	}
	for range count {
		next = first
		if node.Leaf() {
			var v parquet.Value
			if !at.absent {
				v = randomValue(s.random, node.Type())
			}
			if first == len(s.columns) {
				s.columns = append(s.columns, nil)
			}
			s.columns[first] = append(s.columns[first], v.Level(at.repetition, at.definition, first))
			next = first + 1
		}
		for _, child := range node.Fields() {
			next = s.field(child, next, at)
		}
		at.repetition = at.depth
	}
	return next
}

func randomRows(random *rand.Rand, fields parquet.Group, count int) (rows []parquet.Row) {
	for range count {
		s := shredder{random: random}
		s.field(fields, 0, levels{})
		rows = append(rows, slices.Concat(s.columns...))
	}
	return rows
}

func TestCopyKeepsExactlyTheOtherRows(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		fields := drawGroup(t, 2)
		random := texttest.DrawRandom(t)
		rows := randomRows(random, fields, random.IntN(200))
		data := writeRows(t, fields, rows, append(drawOptions(t), parquet.KeyValueMetadata("key", "value"))...)
		removed := drawRemoved(t, random, len(rows))
		out := copyWithout(t, data, removed)

		if diff := cmp.Diff(keptOf(readIndependently(t, data), removed), readIndependently(t, out)); diff != "" {
			t.Fatalf("rows (-want +got):\n%s", diff)
		}
		before := footerOf(t, data)
		after := footerOf(t, out)
		if !bytes.Equal(before.metadata.Without(fileRows, fileRowGroups).Encode(), after.metadata.Without(fileRows, fileRowGroups).Encode()) {
			t.Fatalf("the file's metadata changed")
		}
		for _, g := range after.rowGroups {
			if stated := thrift.Fields(g.raw); stated.Int(groupOffset) != g.start || stated.Int(groupCompressedBytes) != g.end-g.start {
				t.Fatalf("the row group at bytes %d to %d has a wrong offset or size in the footer", g.start, g.end)
			}
		}
		checkStatistics(t, out)
	})
}

// checkStatistics checks the bounds and null count of each column that is not repeated against its values.
func checkStatistics(t failer, data []byte) {
	file := openIndependently(t, data)
	for g, group := range file.RowGroups() {
		rows := rowsOf(t, group)
		if int64(len(rows)) != group.NumRows() {
			t.Fatalf("row group %d has %d rows, and its footer says %d", g, len(rows), group.NumRows())
		}
		for c, chunk := range group.ColumnChunks() {
			meta := file.Metadata().RowGroups[g].Columns[c].MetaData
			smallest, largest, ok := chunk.(*parquet.FileColumnChunk).Bounds()
			if leaf, _ := file.Schema().Lookup(meta.PathInSchema...); !ok || leaf.MaxRepetitionLevel > 0 || chunk.Type().Kind() == parquet.Int96 {
				continue
			}
			all := slices.DeleteFunc(slices.Concat(rows...), func(v parquet.Value) bool { return v.Column() != c || v.IsNull() })
			order := chunk.Type().Compare
			if order(smallest, slices.MinFunc(all, order)) != 0 || order(largest, slices.MaxFunc(all, order)) != 0 || meta.Statistics.NullCount != int64(len(rows)-len(all)) {
				t.Fatalf("column %v: bounds %v to %v and %d nulls for %v", meta.PathInSchema, smallest, largest, meta.Statistics.NullCount, all)
			}
		}
	}
}

// scanned returns what Scan must yield for a row with the columns id, rank and value.
func scanned(row parquet.Row, kind table.Kind) (want texttest.Row) {
	if !row[0].IsNull() {
		want.ID = fmt.Sprint(row[0].Int64())
		want.HasID = true
	}
	if !row[1].IsNull() {
		want.Rank = table.Float(row[1].Double())
	}
	want.Null = row[2].DefinitionLevel() == 0
	if want.Null || kind == table.Text {
		want.Value = string(row[2].Bytes())
		return want
	}
	var vector []float64
	for _, v := range row[2:] {
		if v.DefinitionLevel() == 2 {
			return texttest.Row{ID: want.ID, HasID: want.HasID, Bad: true}
		}
		if !v.IsNull() {
			vector = append(vector, float64(v.Float()))
		}
	}
	want.Value = string(fields.AppendVector(nil, vector))
	return want
}

func TestScanYieldsWhatWasWrittenAndWhatWasKept(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		columns := table.Columns{Value: "value", ID: "id", Rank: "rank"}
		value := drawEncoded(t, parquet.String(), bytesEncodings)
		if rapid.Bool().Draw(t, "vector") {
			columns.Kind = table.Vector
			value = parquet.List(parquet.Optional(drawEncoded(t, parquet.Leaf(parquet.FloatType), numberEncodings[:3])))
		}
		fields := parquet.Group{
			"id":    parquet.Optional(drawEncoded(t, parquet.Int(64), numberEncodings)),
			"rank":  parquet.Optional(drawEncoded(t, parquet.Leaf(parquet.DoubleType), numberEncodings[:3])),
			"value": parquet.Optional(value),
		}
		random := texttest.DrawRandom(t)
		rows := randomRows(random, fields, random.IntN(200))
		src := open(writeRows(t, fields, rows, drawOptions(t)...))
		layout := plan(t, src, columns, rapid.Int64Range(20, 3000).Draw(t, "split bytes"))
		_, got, err := texttest.CopyWithout(Format{}, src, layout, columns, drawRemoved(t, random, len(rows)))
		check(t, err)
		var want []texttest.Row
		for _, row := range rows {
			want = append(want, scanned(row, columns.Kind))
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Fatalf("rows (-want +got):\n%s", diff)
		}
	})
}

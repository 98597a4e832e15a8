package parquetfile

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/format/pandas"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/thrift"
	"github.com/neardup/neardup/internal/testkit"
)

// statisticsOf returns the statistics of one column in each row group.
func statisticsOf(t failer, data []byte, column int) (all []thrift.Struct) {
	f := footerOf(t, data)
	for _, g := range f.rowGroups {
		all = append(all, g.chunk(f.schema.leaves[column]).meta.Struct(metaStatistics))
	}
	return all
}

func editStatistics(t failer, data []byte, edit func(group int, s thrift.Struct) thrift.Struct) []byte {
	return editFooter(t, data, func(file thrift.Struct) thrift.Struct {
		return editEach(file, fileRowGroups, func(g int, group thrift.Struct) thrift.Struct {
			return editEach(group, groupColumns, func(_ int, c thrift.Struct) thrift.Struct {
				meta := c.Struct(chunkMeta)
				return c.With(thrift.Nested(chunkMeta, meta.With(thrift.Nested(metaStatistics, edit(g, meta.Struct(metaStatistics))))))
			})
		})
	})
}

func firstRowOnly(row int) bool { return row == 0 }

func TestLongBoundsAreShortenedAndEveryRowGroupGetsThem(t *testing.T) {
	rows := documents(4, 1000)
	data := editStatistics(t, write(t, rows, parquet.MaxRowsPerRowGroup(2)), func(group int, s thrift.Struct) thrift.Struct {
		if group == 1 {
			return s.Only(statisticsNulls)
		}
		return s
	})
	for group, s := range statisticsOf(t, copyWithout(t, data, firstRowOnly), 1) {
		lower, upper := string(s.Bytes(statisticsMin)), string(s.Bytes(statisticsMax))
		text := rows[1+group].Text
		if lower == "" || lower > text || upper < text || len(upper) > maxBoundBytes || !s.IsFalse(statisticsMinIsExact) || !s.IsFalse(statisticsMaxIsExact) {
			t.Errorf("row group %d: %q to %q", group, lower, upper)
		}
	}
}

func TestCutBoundsEncloseTheValue(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		isText := rapid.Bool().Draw(t, "isText")
		pieces := rapid.SampledFrom([]string{"a", "é", "\ud7ff", "\U0010ffff", "\x7f", "\xff", "\ufffd"})
		value := strings.Repeat(pieces.Draw(t, "start"), rapid.IntRange(60, 260).Draw(t, "length")) + strings.Join(rapid.SliceOf(pieces).Draw(t, "end"), "")
		lower, upper := cutLower([]byte(value), isText), cutUpper([]byte(value), isText)
		staysValid := !isText || !utf8.ValidString(value) || utf8.Valid(lower.value) && utf8.Valid(upper.value)
		if string(lower.value) > value || string(upper.value) < value || !staysValid || upper.isCut == (string(upper.value) == value) {
			t.Fatalf("%q to %q", lower.value, upper.value)
		}
	})
}

func TestOldStyleBoundsAndNullCountsAreRecomputed(t *testing.T) {
	type row struct{ X *int64 }
	data := editStatistics(t, write(t, []row{{new(int64(9))}, {nil}, {new(int64(2))}, {nil}}), func(_ int, s thrift.Struct) thrift.Struct {
		return s.Only(statisticsNulls).With(thrift.Bytes(statisticsOldMin, s.Bytes(statisticsMin)), thrift.Bytes(statisticsOldMax, s.Bytes(statisticsMax)))
	})
	if s := statisticsOf(t, copyWithout(t, data, everyThird), 0)[0]; s.Has(statisticsMax) || signed(s.Bytes(statisticsOldMax)) != 2 || s.Int(statisticsNulls) != 1 {
		t.Errorf("got %v", s)
	}
	data = editStatistics(t, data, func(_ int, s thrift.Struct) thrift.Struct { return s.Only(statisticsNulls) })
	if s := statisticsOf(t, copyWithout(t, data, everyThird), 0)[0]; len(s) != 1 || s.Int(statisticsNulls) != 1 {
		t.Errorf("with no bounds: got %v", s)
	}
}

func TestFloatBounds(t *testing.T) {
	type row struct {
		Zero, Hidden float64
		Spread       float32
	}
	nan := math.NaN()
	rows := []row{{5, 1, 9}, {0, 2, 2}, {0, nan, float32(nan)}, {0, 2, 3}, {1, 2, 3}}
	out := copyWithout(t, write(t, rows, parquet.MaxRowsPerRowGroup(4)), firstRowOnly)
	if zero := statisticsOf(t, out, 0)[0]; unsigned(zero.Bytes(statisticsMin)) != 1<<63 || unsigned(zero.Bytes(statisticsMax)) != 0 {
		t.Errorf("want -0 to +0, got %v", zero)
	}
	if slices.ContainsFunc(statisticsOf(t, out, 1), func(s thrift.Struct) bool { return s.Has(statisticsMin) || !s.Has(statisticsNulls) }) {
		t.Error("equal bounds would hide the NaN, so no row group may have any")
	}
	if spread := statisticsOf(t, out, 2)[0]; unsigned(spread.Bytes(statisticsMin)) != uint64(math.Float32bits(2)) || unsigned(spread.Bytes(statisticsMax)) != uint64(math.Float32bits(3)) {
		t.Errorf("want 2 to 3, got %v", spread)
	}
}

func TestACategoricalKeepsItsDictionary(t *testing.T) {
	rows := []document{{0, "first label"}, {1, "second label"}}
	for kind, isKept := range map[string]bool{"categorical": true, "unicode": false} {
		metadata := parquet.KeyValueMetadata(pandas.Key, fmt.Sprintf(`{"columns": [{"name": "text", "pandas_type": %q}]}`, kind))
		data := write(t, rows, dictionaryText, metadata)
		out := copyWithout(t, data, firstRowOnly)
		if bytes.Contains(out, []byte("first label")) != isKept || !slices.Equal(readIndependently(t, out), readIndependently(t, data)[1:]) {
			t.Errorf("%s: want the label kept: %v", kind, isKept)
		}
	}
}

func TestOnlyARangeIndexThatLabelsRowsIsLeftOut(t *testing.T) {
	for index, isLost := range map[string]bool{
		`{"kind": "range", "name": "doc", "start": 0, "stop": 3, "step": 1}`: true,
		`{"kind": "range", "name": null, "start": 7, "stop": 10, "step": 1}`: true,
		`{"kind": "range", "name": null, "start": 0, "stop": 3, "step": 1}`:  false,
		`"id"`: false,
	} {
		src := open(write(t, documents(3, 10), parquet.KeyValueMetadata(pandas.Key, `{"index_columns": [`+index+`]}`)))
		cp := removing(plan(t, src, textColumn, 1<<20), firstRowOnly)
		reported := false
		cp.LostIndex = func(string) { reported = true }
		if out := copyFile(t, src, cp, 0); reported != isLost || bytes.Contains(out, []byte(index)) == isLost {
			t.Errorf("%s: reported as lost: %v", index, reported)
		}
	}
}

func TestPagesKeepTheShapesThatFastparquetNeeds(t *testing.T) {
	old := appendWholeBytes(nil, make([]int32, 9), 2)
	if got, _ := appendIndexes(nil, []int32{199, 1}, nil, old); string(got) != "\x10\x03\xc7\x00\x01\x00"+strings.Repeat("\x00", 12) {
		t.Errorf("indexes: got %x", got)
	}
	for packed, want := range map[string]format.CompressionCodec{"\x30abc": format.Lz4Raw, "\x00\x00\x00\x03\x00\x00\x00\x04\x30abc": format.Lz4} {
		p := page{chunk: &chunk{codec: format.Lz4}, body: &buffer{[]byte(packed)}, uncompressed: []byte("abc")}
		if got := p.actualCodec(); got != want {
			t.Errorf("%q: got %v", packed, got)
		}
	}
}

func TestTwoColumnsWithTheSameNameAreRejected(t *testing.T) {
	data := editSchema(t, write(t, []struct{ A, B string }{{"a", "b"}}), func(element thrift.Struct) thrift.Struct {
		return element.With(thrift.Bytes(elementName, []byte("text")))
	})
	_, err := Format{}.Plan(t.Context(), open(data), textColumn, 1)
	if _, ok := errors.AsType[*table.ColumnError](err); !ok || !strings.Contains(err.Error(), `the same name: "text"`) {
		t.Errorf("got %v", err)
	}
}

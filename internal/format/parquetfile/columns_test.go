package parquetfile

import (
	"bytes"
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
	"github.com/neardup/neardup/internal/format/thrift"
)

// oneRow writes a file whose one column, x, holds these values in one row.
func oneRow(t failer, node parquet.Node, values ...any) []byte {
	var row parquet.Row
	leaf := parquet.NewSchema("root", parquet.Group{"x": node})
	column, _ := leaf.Lookup(leaf.Columns()[0]...)
	for i, v := range values {
		row = append(row, parquet.ValueOf(v).Level(min(i, 1), column.MaxDefinitionLevel, 0))
	}
	return writeRows(t, parquet.Group{"x": node}, []parquet.Row{row})
}

// annotated gives every leaf a logical type, for types that parquet-go cannot write.
func annotated(t failer, data []byte, logical int16) []byte {
	return editSchema(t, data, func(element thrift.Struct) thrift.Struct {
		if !element.Has(elementType) {
			return element
		}
		return element.Without(elementConverted).With(thrift.Nested(elementLogical, thrift.Struct{thrift.Nested(logical, nil)}))
	})
}

func firstRow(t failer, data []byte, columns table.Columns) texttest.Row {
	t.Helper()
	return readAll(t, open(data), columns, 1<<20)[0]
}

func fixed(size int) parquet.Node { return parquet.Leaf(parquet.FixedLenByteArrayType(size)) }

func TestIDsAndRanks(t *testing.T) {
	day := time.Date(2024, 2, 29, 0, 0, 0, 0, time.UTC)
	wide := parquet.Decimal(3, 38, parquet.FixedLenByteArrayType(16))
	for _, c := range []struct {
		data []byte
		id   string
		rank table.Number
	}{
		{oneRow(t, parquet.Int(32), int32(-7)), "-7", table.Int(-7)},
		{oneRow(t, parquet.Uint(32), int32(-1)), "4294967295", table.Uint(math.MaxUint32)},
		{oneRow(t, parquet.Uint(64), int64(-1)), "18446744073709551615", table.Uint(math.MaxUint64)},
		{oneRow(t, parquet.Leaf(parquet.BooleanType), true), "true", table.Int(1)},
		{oneRow(t, parquet.Leaf(parquet.FloatType), float32(0.1)), "0.1", table.Float(float64(float32(0.1)))},
		{oneRow(t, parquet.Leaf(parquet.DoubleType), 12345678.0), "12345678", table.Int(12345678)},
		{annotated(t, oneRow(t, fixed(2), [2]byte{0, 0x3e}), logicalFloat16), "1.5", table.Float(1.5)},
		{oneRow(t, parquet.Decimal(3, 9, parquet.Int32Type), int32(-50)), "-0.050", table.Float(-0.05)},
		{oneRow(t, wide, [16]byte(bytes.Repeat([]byte{0xff}, 16))), "-0.001", table.Float(-0.001)},
		{oneRow(t, wide, [16]byte{7: 1}), "18446744073709551.616", table.Float(18446744073709551.616)},
		{oneRow(t, parquet.Date(), int32(19782)), "2024-02-29", table.Time(day)},
		{oneRow(t, parquet.Timestamp(parquet.Millisecond), int64(-1)), "1969-12-31T23:59:59.999Z", table.Int(-1e6)},
		{oneRow(t, parquet.Timestamp(parquet.Microsecond), day.UnixMicro()), "2024-02-29T00:00:00Z", table.Time(day)},
		{oneRow(t, parquet.Leaf(parquet.Int96Type), deprecated.Int96{5, 0, 2460370}), "2024-02-29T00:00:00.000000005Z", table.Time(day.Add(5))},
		{oneRow(t, parquet.String(), "2024-02-29"), "2024-02-29", table.Time(day)},
	} {
		if row := firstRow(t, c.data, table.Columns{ID: "x", Rank: "x"}); row.ID != c.id || row.Rank != c.rank || row.Bad {
			t.Errorf("want %s ranked %v, got %s ranked %v", c.id, c.rank, row.ID, row.Rank)
		}
	}
	for id, data := range map[string][]byte{
		"01000000-0000-0000-0000-0000000000ff": oneRow(t, parquet.UUID(), [16]byte{0: 1, 15: 255}),
		"ff00":                                 oneRow(t, parquet.Leaf(parquet.ByteArrayType), []byte{255, 0}),
		"":                                     oneRow(t, parquet.List(parquet.Int(32)), int32(1)),
	} {
		if row := firstRow(t, data, table.Columns{ID: "x", IDOptional: true}); row.ID != id || row.HasID != (id != "") {
			t.Errorf("want the id %q, got %+v", id, row)
		}
	}
}

func TestValues(t *testing.T) {
	vector := func(numbers ...float64) string { return string(fields.AppendVector(nil, numbers)) }
	float, double := parquet.Leaf(parquet.FloatType), parquet.Leaf(parquet.DoubleType)
	legacy := editSchema(t, oneRow(t, parquet.Group{"array": parquet.Repeated(float)}, float32(1), float32(2)), func(element thrift.Struct) thrift.Struct {
		if string(element.Bytes(elementName)) == "x" {
			return element.With(thrift.I32(elementConverted, deprecated.List))
		}
		return element
	})
	for name, c := range map[string]struct {
		kind table.Kind
		data []byte
		want string
	}{
		"binary text":     {table.Text, oneRow(t, parquet.Leaf(parquet.ByteArrayType), []byte("a\xff")), "a\xff"},
		"legacy list":     {table.Vector, legacy, vector(1, 2)},
		"bare repeated":   {table.Vector, oneRow(t, parquet.Repeated(parquet.Int(32)), int32(-1), int32(2)), vector(-1, 2)},
		"unsigned":        {table.Vector, oneRow(t, parquet.List(parquet.Uint(64)), int64(-1)), vector(math.MaxUint64)},
		"narrow doubles":  {table.Vector, oneRow(t, parquet.List(double), 0.5, 2.0), vector(0.5, 2)},
		"wide doubles":    {table.Vector, oneRow(t, parquet.List(double), 0.5, 0.1), vector(0.5, 0.1)},
		"half floats":     {table.Vector, annotated(t, oneRow(t, parquet.List(fixed(2)), [2]byte{0, 0xbe}), logicalFloat16), vector(-1.5)},
		"bits of integer": {table.Bits, oneRow(t, parquet.Int(64), int64(-2)), "\xff\xff\xff\xff\xff\xff\xff\xfe"},
		"bits of bytes":   {table.Bits, oneRow(t, fixed(2), [2]byte{'1', '2'}), "12"},
		"bits of hex":     {table.Bits, oneRow(t, parquet.String(), "0x0aFF"), "\x0a\xff"},
	} {
		if row := firstRow(t, c.data, table.Columns{Value: "x", Kind: c.kind}); row.Value != c.want || row.Bad || row.Null {
			t.Errorf("%s: want %q, got %+v", name, c.want, row)
		}
	}
}

func TestColumnOfNullTypeIsNullForEveryKind(t *testing.T) {
	data := annotated(t, writeRows(t, parquet.Group{"x": parquet.Optional(parquet.Int(32))}, []parquet.Row{{parquet.NullValue().Level(0, 0, 0)}}), logicalNull)
	for _, kind := range []table.Kind{table.Text, table.Vector, table.Bits} {
		if row := firstRow(t, data, table.Columns{Value: "x", Kind: kind}); !row.Null {
			t.Errorf("kind %d: got %+v", kind, row)
		}
	}
}

func TestBadRows(t *testing.T) {
	floats := make([]any, 11)
	fill(floats, any(float32(1)))
	floats[5] = float32(math.Inf(1))
	for problem, c := range map[string]struct {
		columns table.Columns
		data    []byte
	}{
		"hex digits":       {table.Columns{Value: "x", Kind: table.Bits}, oneRow(t, parquet.String(), "xyz")},
		"neither a number": {table.Columns{Rank: "x"}, oneRow(t, parquet.String(), "high")},
		"infinity":         {table.Columns{Value: "x", Kind: table.Vector}, oneRow(t, parquet.List(parquet.Leaf(parquet.FloatType)), floats...)},
	} {
		_, err := texttest.ScanSplit(Format{}, open(c.data), table.Scan{Split: table.Split{End: 1}, Columns: c.columns})
		if bad, ok := errors.AsType[*table.RowError](err); !ok || bad.Place != "row 0" || !strings.Contains(bad.Problem, problem) {
			t.Errorf("want a bad row about %s, got %v", problem, err)
		}
		if !firstRow(t, c.data, c.columns).Bad {
			t.Errorf("%s: the row is not marked", problem)
		}
	}
}

func TestColumnNames(t *testing.T) {
	type inner struct {
		Body  string `parquet:"body"`
		Title string `parquet:"title"`
	}
	data := write(t, []struct {
		Page   inner   `parquet:"page"`
		Dotted string  `parquet:"page.title"`
		Upper  string  `parquet:"Text"`
		Lower  string  `parquet:"text"`
		Count  int32   `parquet:"count"`
		Tags   []int32 `parquet:"tags,list"`
	}{{Page: inner{"body", "inner"}, Dotted: "dotted", Upper: "upper", Lower: "lower"}})

	for name, want := range map[string]string{"page.body": "body", "PAGE.Body": "body", "page.title": "dotted", "text": "lower", "Text": "upper"} {
		if got := firstRow(t, data, table.Columns{Value: name}).Value; got != want {
			t.Errorf("column %s: want %s, got %s", name, want, got)
		}
	}
	for columns, want := range map[*table.Columns]string{
		{Value: "nope"}:                     `no column "nope"; give --column one of "page.body", "page.title", "page.title", "Text", "text"`,
		{Value: "TEXT"}:                     `could be column "Text" or "text"`,
		{Value: "count"}:                    `holds INT32 values, not text`,
		{Value: "text", Kind: table.Vector}: `column "text" is not a list of numbers`,
		{ID: "page"}:                        `--id-column`,
		{Rank: "tags"}:                      `--keep`,
	} {
		_, err := Format{}.Plan(t.Context(), open(data), *columns, 1)
		if wrong, ok := errors.AsType[*table.ColumnError](err); !ok || wrong.File != fileName || !strings.Contains(wrong.Error(), want) {
			t.Errorf("%+v: want %s, got %v", columns, want, err)
		}
	}
}

func TestFileWithoutColumnsIsAccepted(t *testing.T) {
	root := thrift.Struct{thrift.Bytes(elementName, []byte("root")), thrift.I32(elementChildren, 0)}
	data := withFooter([]byte(magic), thrift.Struct{
		thrift.StructList(fileSchema, [][]byte{root.Encode()}), thrift.I64(fileRows, 0), thrift.StructList(fileRowGroups, nil),
	})
	layout := plan(t, open(data), textColumn, 1)
	out := copyFile(t, open(data), removing(layout, everyThird), 0)
	if len(layout.Splits) != 1 || len(readAll(t, open(data), textColumn, 1)) != 0 || !bytes.Equal(out, data) {
		t.Errorf("layout %v, copy %q", layout, out)
	}
}

package arrowfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func schemaOf(types map[string]arrow.DataType) *arrow.Schema {
	var fields []arrow.Field
	for _, name := range slices.Sorted(maps.Keys(types)) {
		fields = append(fields, arrow.Field{Name: name, Type: types[name], Nullable: true})
	}
	return arrow.NewSchema(fields, new(arrow.NewMetadata([]string{"origin"}, []string{"a test"})))
}

var wide = schemaOf(map[string]arrow.DataType{
	"id": arrow.PrimitiveTypes.Int16, "text": arrow.BinaryTypes.StringView, "flag": arrow.FixedWidthTypes.Boolean, "nothing": arrow.Null,
	"label":  &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: arrow.BinaryTypes.String},
	"vector": arrow.FixedSizeListOf(2, arrow.PrimitiveTypes.Float32), "seen": arrow.FixedWidthTypes.Date32,
	"bytes": arrow.LargeListOf(arrow.PrimitiveTypes.Uint8), "printed": arrow.BinaryTypes.LargeString,
	"page": arrow.StructOf(
		arrow.Field{Name: "body", Type: arrow.BinaryTypes.String, Nullable: true},
		arrow.Field{Name: "tags", Type: arrow.ListOf(arrow.BinaryTypes.StringView), Nullable: true}),
})

func wideRow(i int, label string) string {
	if i%7 == 6 {
		return "{}"
	}
	return fmt.Sprintf(`{"id": %d, "text": "the text of row %[1]d.", "flag": %v, "label": %q, "vector": [%[1]d, 0.5], "seen": "2024-01-02",
		"bytes": [%[1]d, 255], "printed": "[%[1]d. 0.5]", "page": {"body": "body %[1]d", "tags": ["a long tag of row %[1]d.", null]}}`, i, i%3 == 0, label)
}

type form struct {
	isFile, newDictionaries bool
	options                 []ipc.Option
}

var forms = map[string]form{
	"file": {isFile: true}, "stream": {}, "stream with new dictionaries": {newDictionaries: true},
	"zstd file": {isFile: true, options: []ipc.Option{ipc.WithZstd()}}, "lz4 stream": {options: []ipc.Option{ipc.WithLZ4()}},
}

// write makes batches of 10 rows.
func (f form) write(batches int) []byte {
	var out bytes.Buffer
	var w interface {
		Write(arrow.RecordBatch) error
		Close() error
	} = ipc.NewWriter(&out, append(f.options, ipc.WithSchema(wide))...)
	if f.isFile {
		w = must(ipc.NewFileWriter(&out, append(f.options, ipc.WithSchema(wide))...))
	}
	for b := range batches {
		label := "label"
		if f.newDictionaries {
			label = fmt.Sprint("label ", b/2)
		}
		var rows []string
		for i := range 10 {
			rows = append(rows, wideRow(10*b+i, label))
		}
		batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, wide, strings.NewReader("["+strings.Join(rows, ",")+"]"))
		must(0, errors.Join(err, w.Write(batch)))
	}
	must(0, w.Close())
	return out.Bytes()
}

// read returns every row as JSON, using only arrow-go.
func (f form) read(data []byte) (rows []string) {
	var r interface {
		Read() (arrow.RecordBatch, error)
	}
	if f.isFile {
		r = must(ipc.NewFileReader(bytes.NewReader(data), ipc.WithSchema(wide)))
	} else {
		r = must(ipc.NewReader(bytes.NewReader(data), ipc.WithSchema(wide)))
	}
	for {
		batch, err := r.Read()
		if errors.Is(err, io.EOF) {
			return rows
		}
		must(0, err)
		var asJSON bytes.Buffer
		must(0, array.RecordToJSON(batch, &asJSON))
		rows = slices.AppendSeq(rows, strings.Lines(asJSON.String()))
	}
}

var textColumn = table.Columns{Value: "text", ID: "id"}

func TestCopyKeepsExactlyTheOtherRows(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, form := range forms {
		for round := range 12 {
			data := form.write(round % 6)
			src := texttest.Source("f", data)
			layout := must(Format{}.Plan(t.Context(), src, textColumn, int64(1+round%3*3000)))
			removed := make([]bool, 60)
			for i := range removed {
				removed[i] = i/10 == 1 || i/10 != 2 && random.IntN(3) == 0
			}
			copied, _, err := texttest.CopyWithout(Format{}, src, layout, textColumn, func(row int) bool { return removed[row] })
			if err != nil {
				t.Fatalf("%s: %.300v", name, err)
			}
			var want []string
			for i, row := range form.read(data) {
				if !removed[i] {
					want = append(want, row)
				} else if bytes.Contains(copied, fmt.Appendf(nil, "of row %d.", i)) {
					t.Errorf("%s: the text of removed row %d is still in the file", name, i)
				}
			}
			if got := form.read(copied); !slices.Equal(got, want) {
				t.Fatalf("%s: got %q, want %q", name, got, want)
			}
		}
	}
}

func TestColumns(t *testing.T) {
	src := texttest.Source("f", forms["stream"].write(2))
	vector := string(fields.AppendVector(nil, []float64{11, 0.5}))
	day, _ := table.ParseNumber("2024-01-02")
	for _, c := range []struct {
		columns table.Columns
		want    texttest.Row
	}{
		{table.Columns{Value: "Page.body", ID: "seen", Rank: "id"}, texttest.Row{Value: "body 11", HasID: true, ID: "2024-01-02", Rank: table.Int(11)}},
		{table.Columns{Value: "label", ID: "flag", Rank: "seen"}, texttest.Row{Value: "label", HasID: true, ID: "false", Rank: day}},
		{table.Columns{Value: "vector", Kind: table.Vector}, texttest.Row{Value: vector}},
		{table.Columns{Value: "printed", Kind: table.Vector}, texttest.Row{Value: vector}},
		{table.Columns{Value: "vector", Kind: table.Vector, ID: "nothing"}, texttest.Row{Value: vector}},
		{table.Columns{Value: "bytes", Kind: table.Bits}, texttest.Row{Value: "\x0b\xff"}},
		{table.Columns{Value: "nothing", ID: "absent", IDOptional: true}, texttest.Row{Null: true}},
	} {
		if rows, err := texttest.Read(Format{}, src, c.columns, false); err != nil || rows[11] != c.want || rows[13] != (texttest.Row{Null: true}) {
			t.Errorf("%+v: got %+v, %v", c.columns, rows, err)
		}
	}
	for want, columns := range map[string]table.Columns{
		`no column "nope"; give --column one of "label"`: {Value: "nope"},
		`"vector" holds fixed_size_list values, not 64`:  {Value: "vector", Kind: table.Bits},
		`column "text" is not a list of numbers`:         {Value: "text", Kind: table.Vector},
		`f, row 0: column "text" holds "the text`:        {Rank: "text"},
	} {
		_, err := texttest.Read(Format{}, src, columns, false)
		texttest.WantError(t, err, want)
	}
}

func TestEveryTruncationWithinAMessageIsNoticed(t *testing.T) {
	for name, form := range forms {
		data := form.write(1)
		accepted := 0
		for size := range len(data) {
			if _, err := texttest.Read(Format{}, texttest.Source("cut.arrow", data[:size]), textColumn, false); err == nil {
				accepted++
			} else if !strings.HasPrefix(err.Error(), "cut.arrow: ") {
				t.Fatalf("%s, cut to %d: %v", name, size, err)
			}
		}
		// A stream may end after any of its three messages.
		if accepted > 3 || form.isFile && accepted > 0 {
			t.Errorf("%s: %d truncated files were accepted", name, accepted)
		}
	}
}

func TestAStreamWithoutItsEndMarkerIsReported(t *testing.T) {
	data := forms["stream"].write(1)
	for size, want := range map[int]bool{len(data): false, len(data) - len(endOfStream): true} {
		if got := must(Format{}.Plan(t.Context(), texttest.Source("f", data[:size]), textColumn, 1)).LacksEnd; got != want {
			t.Errorf("%d of %d bytes: LacksEnd is %v", size, len(data), got)
		}
	}
}

func TestRandomDamageNeverPanicsOrTakesMuchMemory(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range slices.Sorted(maps.Keys(forms)) {
		data := forms[name].write(2)
		for range 1000 {
			damaged := bytes.Clone(data)
			for range 1 + random.IntN(3) {
				damaged[random.IntN(len(damaged))] = []byte{0, 0x7f, 0xff, byte(random.Uint32())}[random.IntN(4)]
			}
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			src := texttest.Source("f.arrow", damaged)
			_, scanErr := texttest.Read(Format{}, src, table.Columns{Value: "bytes", Kind: table.Vector, ID: "label"}, true)
			layout, err := Format{}.Plan(t.Context(), src, textColumn, 1<<20)
			if err == nil {
				_, err = Format{}.Copy(t.Context(), src, table.Copy{Layout: layout, Removed: func(int) ([]uint32, error) { return []uint32{1, 12}, nil }}, io.Discard)
			}
			runtime.ReadMemStats(&after)
			for _, err := range []error{scanErr, err} {
				isUnclear := err != nil && (!strings.HasPrefix(err.Error(), "f.arrow") || strings.Contains(err.Error(), "runtime error"))
				if isUnclear || after.TotalAlloc-before.TotalAlloc > 256<<20 {
					t.Fatalf("%s: %v, with %d MiB", name, err, (after.TotalAlloc-before.TotalAlloc)>>20)
				}
			}
		}
	}
}

func TestRowsAreTakenFromUnions(t *testing.T) {
	members := []arrow.Field{{Name: "n", Type: arrow.PrimitiveTypes.Int8, Nullable: true}, {Name: "s", Type: arrow.BinaryTypes.String, Nullable: true}}
	for _, mode := range []arrow.UnionMode{arrow.SparseMode, arrow.DenseMode} {
		union := func(values string) arrow.Array {
			made, _, err := array.FromJSON(memory.DefaultAllocator, arrow.UnionOf(mode, members, []arrow.UnionTypeCode{3, 5}), strings.NewReader(values))
			return must(made, err)
		}
		all := union(`[[3, 1], [5, "removed"], [5, "b"], [3, null], [3, 4], [5, "c"]]`)
		got := array.MakeFromData(take(all, []span{{0, 1}, {2, 4}, {5, 6}}))
		if want := union(`[[3, 1], [5, "b"], [3, null], [5, "c"]]`); !array.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

package arrowfile

import (
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
)

func TestSharedValuesStayShared(t *testing.T) {
	const rows, size = 200, 1000
	text := strings.Repeat("0123456789", size/10+rows)
	characters, _, _ := array.FromJSON(memory.DefaultAllocator, arrow.PrimitiveTypes.Int8, strings.NewReader("["+strings.Join(strings.Split(text, ""), ",")+"]"))
	views, offsets, sizes := make([]arrow.ViewHeader, rows), make([]int32, rows), make([]int32, rows)
	var kept []span
	for i := range rows {
		views[i].SetString(text[i : i+size])
		views[i].SetIndexOffset(1, int32(i))
		offsets[i], sizes[i] = int32(i), size
		if i%2 == 1 {
			kept = append(kept, span{int64(i), int64(i + 1)})
		}
	}
	runEnds, _, _ := array.FromJSON(memory.DefaultAllocator, arrow.PrimitiveTypes.Int16, strings.NewReader("[1, 150, 200]"))
	runValues, _, _ := array.FromJSON(memory.DefaultAllocator, arrow.BinaryTypes.String, strings.NewReader(`["removed", "`+text+`", null]`))
	for _, data := range []arrow.ArrayData{
		array.NewData(arrow.BinaryTypes.StringView, rows, []*memory.Buffer{nil, bufferOf(views), bufferOf([]byte("unused")), bufferOf([]byte(text))}, nil, 0, 0),
		array.NewData(arrow.ListViewOf(characters.DataType()), rows, []*memory.Buffer{nil, bufferOf(offsets), bufferOf(sizes)}, []arrow.ArrayData{characters.Data()}, 0, 0),
		array.NewRunEndEncodedArray(runEnds, runValues, rows, 0).Data(),
	} {
		from := array.MakeFromData(data)
		got := array.MakeFromData(take(from, kept))
		if got.Len() != len(kept) || got.Data().SizeInBytes() > data.SizeInBytes() {
			t.Errorf("%v: %d rows in %d bytes, from %d bytes", data.DataType(), got.Len(), got.Data().SizeInBytes(), data.SizeInBytes())
		}
		for i, s := range kept {
			if got.ValueStr(i) != from.ValueStr(int(s.start)) {
				t.Fatalf("%v: row %d differs", data.DataType(), i)
			}
		}
	}
}

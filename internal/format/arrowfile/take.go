package arrowfile

import (
	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/bitutil"
	"github.com/apache/arrow-go/v18/arrow/memory"
)

// arrow-go's Concatenate joins the kept slices of most arrays. But it would keep the text of removed rows in view arrays, copy
// shared values again and again, and compare a dictionary with itself for each slice. So this file and shared.go handle
// those types, and the types that can contain them.

// span is a half-open range of the elements of an array.
type span struct{ start, end int64 }

// appendSpan adds a span after the others, joining it to the last if they touch.
func appendSpan(spans []span, start, end int64) []span {
	if start == end {
		return spans
	}
	if last := len(spans) - 1; last >= 0 && spans[last].end == start {
		spans[last].end = end
		return spans
	}
	return append(spans, span{start, end})
}

func total(spans []span) (count int64) {
	for _, s := range spans {
		count += s.end - s.start
	}
	return count
}

// takeRows returns a batch of the kept rows. It panics if the batch is damaged.
func takeRows(batch arrow.RecordBatch, kept []span) arrow.RecordBatch {
	var columns []arrow.Array
	for _, column := range batch.Columns() {
		columns = append(columns, array.MakeFromData(take(column, kept)))
	}
	var metadata arrow.Metadata
	if annotated, ok := batch.(arrow.RecordBatchWithMetadata); ok {
		metadata = annotated.Metadata()
	}
	return array.NewRecordBatchWithMetadata(batch.Schema(), columns, total(kept), metadata)
}

func take(from arrow.Array, kept []span) arrow.ArrayData {
	for _, s := range kept {
		if s.start < 0 || s.end < s.start || s.end > int64(from.Len()) {
			panic("a list has offsets outside its values")
		}
	}
	switch a := from.(type) {
	case *array.Null:
		return array.NewNull(int(total(kept))).Data()
	case *array.FixedSizeBinary:
		if a.DataType().(*arrow.FixedSizeBinaryType).ByteWidth == 0 { // valid, although arrow-go's check rejects it
			return nested(a, kept, []*memory.Buffer{nil})
		}
	case *array.Dictionary:
		indexes := take(a.Indices(), kept)
		return array.NewDataWithDictionary(a.DataType(), indexes.Len(), indexes.Buffers(), indexes.NullN(), 0, a.Data().Dictionary().(*array.Data))
	case array.ViewLike:
		return takeViews(a, kept)
	case *array.ListView:
		return takeListViews[int32](a, kept)
	case *array.LargeListView:
		return takeListViews[int64](a, kept)
	case *array.RunEndEncoded:
		return takeRuns(a, kept)
	case *array.Struct:
		var fields []arrow.ArrayData
		for i := range a.NumField() {
			fields = append(fields, take(a.Field(i), kept))
		}
		return nested(a, kept, nil, fields...)
	case array.Union:
		return takeUnion(a, kept)
	case *array.List, *array.Map:
		return takeLists[int32](a.(array.ListLike), kept)
	case *array.LargeList:
		return takeLists[int64](a, kept)
	case *array.FixedSizeList:
		size := int64(a.DataType().(*arrow.FixedSizeListType).Len())
		var elements []span
		for _, s := range kept {
			start, _ := a.ValueOffsets(int(s.start))
			elements = appendSpan(elements, start, start+size*(s.end-s.start))
		}
		return nested(a, kept, nil, take(a.ListValues(), elements))
	}
	return joinSlices(from, kept)
}

func joinSlices(from arrow.Array, kept []span) arrow.ArrayData {
	if len(kept) == 0 {
		return array.MakeArrayOfNull(memory.DefaultAllocator, from.DataType(), 0).Data()
	}
	// Concatenate allocates for the lengths that an array declares, so they are validated first.
	// Nested arrays are not, because arrow-go's check rejects valid ones that contain a null type.
	if !arrow.IsNested(from.DataType().ID()) {
		if err := array.ValidateFull(asBytes(from)); err != nil {
			panic(err)
		}
	}
	var parts []arrow.Array
	for _, s := range kept {
		parts = append(parts, array.NewSlice(from, s.start, s.end))
	}
	joined, err := array.Concatenate(parts, memory.DefaultAllocator)
	if err != nil {
		panic(err)
	}
	return joined.Data()
}

// asBytes returns a string array as a binary one, so that validation accepts invalid UTF-8.
func asBytes(a arrow.Array) arrow.Array {
	binary := map[arrow.Type]arrow.DataType{arrow.STRING: arrow.BinaryTypes.Binary, arrow.LARGE_STRING: arrow.BinaryTypes.LargeBinary}[a.DataType().ID()]
	if binary == nil {
		return a
	}
	return array.MakeFromData(array.NewData(binary, a.Len(), a.Data().Buffers(), nil, a.NullN(), a.Data().Offset()))
}

// nested builds an array of the same type as from, with the null bitmap of its kept elements.
func nested(from arrow.Array, kept []span, more []*memory.Buffer, children ...arrow.ArrayData) arrow.ArrayData {
	count := int(total(kept))
	buffers := []*memory.Buffer{nil}
	nulls := 0
	if from.NullN() > 0 {
		if 8*len(from.NullBitmapBytes()) < from.Len() {
			panic("an array is longer than its null bitmap")
		}
		valid := make([]byte, bitutil.BytesForBits(int64(count)))
		at := 0
		for _, s := range kept {
			bitutil.CopyBitmap(from.NullBitmapBytes(), from.Data().Offset()+int(s.start), int(s.end-s.start), valid, at)
			at += int(s.end - s.start)
		}
		buffers[0] = memory.NewBufferBytes(valid)
		nulls = count - bitutil.CountSetBits(valid, 0, count)
	}
	return array.NewData(from.DataType(), count, append(buffers, more...), children, nulls, 0)
}

func bufferOf[T arrow.FixedWidthType | arrow.ViewHeader](values []T) *memory.Buffer {
	return memory.NewBufferBytes(arrow.GetBytes(values))
}

func takeLists[Offset int32 | int64](from array.ListLike, kept []span) arrow.ArrayData {
	offsets := []Offset{0}
	var elements []span
	var lastEnd int64
	for _, s := range kept {
		for i := s.start; i < s.end; i++ {
			start, end := from.ValueOffsets(int(i))
			if start < lastEnd || end < start {
				panic("lists overlap")
			}
			lastEnd = end
			elements = appendSpan(elements, start, end)
			offsets = append(offsets, offsets[len(offsets)-1]+Offset(end-start))
		}
	}
	return nested(from, kept, []*memory.Buffer{bufferOf(offsets)}, take(from.ListValues(), elements))
}

func takeUnion(from array.Union, kept []span) arrow.ArrayData {
	dense, isDense := from.(*array.DenseUnion)
	var codes []arrow.UnionTypeCode
	var offsets []int32
	elements := make([][]span, from.NumFields())
	counts := make([]int32, from.NumFields())
	for _, s := range kept {
		for i := int(s.start); i < int(s.end); i++ {
			codes = append(codes, from.TypeCode(i))
			if isDense {
				child, at := from.ChildID(i), int64(dense.ValueOffset(i))
				elements[child] = appendSpan(elements[child], at, at+1)
				offsets = append(offsets, counts[child])
				counts[child]++
			}
		}
	}
	buffers := []*memory.Buffer{nil, bufferOf(codes)}
	if isDense {
		buffers = append(buffers, bufferOf(offsets))
	}
	var children []arrow.ArrayData
	for child, spans := range elements {
		if !isDense {
			spans = kept
		}
		children = append(children, take(from.Field(child), spans))
	}
	return array.NewData(from.DataType(), len(codes), buffers, children, 0, 0)
}

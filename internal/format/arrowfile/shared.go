package arrowfile

import (
	"cmp"
	"encoding/binary"
	"iter"
	"slices"
	"sort"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
)

// In views and in runs, many rows may share the same bytes, as they do after a join in polars. The copy shares them too.

// used is the parts of a buffer or an array that kept rows refer to.
type used struct {
	spans []span
	// starts has the position of each span in the copy.
	starts []int64
}

// compact sorts the spans, and joins those that overlap.
func (u *used) compact() {
	slices.SortFunc(u.spans, func(a, b span) int { return cmp.Compare(a.start, b.start) })
	joined := u.spans[:0]
	for _, s := range u.spans {
		if last := len(joined) - 1; last >= 0 && s.start <= joined[last].end {
			joined[last].end = max(joined[last].end, s.end)
		} else {
			joined = append(joined, s)
		}
	}
	u.spans = joined
	var next int64
	for _, s := range joined {
		u.starts = append(u.starts, next)
		next += s.end - s.start
	}
}

// moved returns the position in the copy of a position that is in a span.
func (u *used) moved(position int64) int64 {
	i := sort.Search(len(u.spans), func(i int) bool { return u.spans[i].end > position })
	return u.starts[i] + position - u.spans[i].start
}

// present yields the position in the copy, and that in from, of each kept element that is not null.
func present(from arrow.Array, kept []span) iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		to := 0
		for _, s := range kept {
			for at := int(s.start); at < int(s.end); at, to = at+1, to+1 {
				if from.IsValid(at) && !yield(to, at) {
					return
				}
			}
		}
	}
}

func takeViews(from array.ViewLike, kept []span) arrow.ArrayData {
	old := from.Data().Buffers()[2:]
	if from.Len() > 0 {
		from.ValueHeader(from.Len() - 1) // it panics if the length is damaged, before that much is allocated
	}
	views := make([]arrow.ViewHeader, total(kept))
	uses := make([]used, len(old))
	for to, at := range present(from, kept) {
		views[to] = *from.ValueHeader(at)
		if view := &views[to]; !view.IsInline() {
			u, start := &uses[view.BufferIndex()], int64(view.BufferOffset())
			u.spans = append(u.spans, span{start, start + int64(view.Len())})
		}
	}
	buffers := []*memory.Buffer{bufferOf(views)}
	indexes := make([]int32, len(old))
	for i := range uses {
		uses[i].compact()
		var data []byte
		for _, s := range uses[i].spans {
			data = append(data, slices.Clip(old[i].Bytes())[s.start:s.end]...)
		}
		if indexes[i] = int32(len(buffers) - 1); data != nil {
			buffers = append(buffers, bufferOf(data))
		}
	}
	for i := range views {
		if view := &views[i]; !view.IsInline() {
			view.SetIndexOffset(indexes[view.BufferIndex()], int32(uses[view.BufferIndex()].moved(int64(view.BufferOffset()))))
		}
	}
	return nested(from, kept, buffers)
}

func takeListViews[Offset int32 | int64](from array.ListLike, kept []span) arrow.ArrayData {
	var u used
	for _, at := range present(from, kept) {
		if start, end := from.ValueOffsets(at); start != end {
			u.spans = append(u.spans, span{start, end})
		}
	}
	u.compact()
	offsets, sizes := make([]Offset, total(kept)), make([]Offset, total(kept))
	for to, at := range present(from, kept) {
		if start, end := from.ValueOffsets(at); start != end {
			offsets[to], sizes[to] = Offset(u.moved(start)), Offset(end-start)
		}
	}
	return nested(from, kept, []*memory.Buffer{bufferOf(offsets), bufferOf(sizes)}, take(from.ListValues(), u.spans))
}

func takeRuns(from *array.RunEndEncoded, kept []span) arrow.ArrayData {
	var runs []span
	var ends []int64
	var rows int64
	for _, s := range kept {
		for at := s.start; at < s.end; {
			run := from.GetPhysicalIndex(int(at))
			end, _ := value{from.RunEndsArr(), run}.signed()
			end = min(end-int64(from.Data().Offset()), s.end)
			if end <= at {
				panic("the runs of a column are out of order")
			}
			if len(runs) == 0 || runs[len(runs)-1].end <= int64(run) {
				runs = appendSpan(runs, int64(run), int64(run+1))
				ends = append(ends, 0)
			}
			rows += end - at
			ends[len(ends)-1], at = rows, end
		}
	}
	endType := from.RunEndsArr().DataType()
	var packed []byte
	for _, end := range ends {
		packed = append(packed, binary.LittleEndian.AppendUint64(nil, uint64(end))[:endType.(arrow.FixedWidthDataType).Bytes()]...)
	}
	runEnds := array.NewData(endType, len(ends), []*memory.Buffer{nil, bufferOf(packed)}, nil, 0, 0)
	return array.NewData(from.DataType(), int(rows), []*memory.Buffer{nil}, []arrow.ArrayData{runEnds, take(from.Values(), runs)}, 0, 0)
}

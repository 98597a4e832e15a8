package report

import (
	"bytes"
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/output"
)

const (
	// ReadBytes is the unit in which budgets are set. It is large, because reaching one row may mean decoding much of its split.
	ReadBytes = 48 << 20
	// A row larger than maxRowBytes is never read.
	maxRowBytes = 2 << 20
)

// Reader collects the rows to read while its budget lasts, and then reads them together.
type Reader struct {
	// Budget is how many more bytes may be decoded.
	Budget int64
	index  *index.Index
	// wanted lists the rows to read. After Read, texts holds their values in the same order.
	wanted []Example
	texts  [][]byte
	// spent is the cost so far of each split.
	spent map[int]int64
}

// NewReader returns a Reader of the rows of an index.
func NewReader(x *index.Index, budget int64) *Reader {
	return &Reader{Budget: budget, index: x, spent: map[int]int64{}}
}

// Cost returns the cost of each split if the examples were wanted too, and the total increase.
func (r *Reader) Cost(all ...Example) (bySplit map[int]int64, extra int64) {
	bySplit = map[int]int64{}
	for _, e := range all {
		if e.ValueBytes > maxRowBytes {
			return nil, math.MaxInt64
		}
		// A large split may be one compressed stream, which is read only as far as the row.
		split := r.index.Splits[e.Split]
		toRow := int64(float64(split.Bytes) * min(float64(e.RowInSplit+1)/float64(max(r.index.Spans[e.Split].Now.Rows, 1)), 1))
		bySplit[e.Split] = max(bySplit[e.Split], r.spent[e.Split], toRow, min(split.Bytes, 8<<20))
	}
	for split, cost := range bySplit {
		extra += cost - r.spent[split]
	}
	return bySplit, extra
}

// Want reports whether all of the examples are within the budget, and if so marks them for reading.
func (r *Reader) Want(all ...Example) bool {
	costs, extra := r.Cost(all...)
	if extra > r.Budget {
		return false
	}
	r.Budget -= extra
	maps.Copy(r.spent, costs)
	r.wanted = append(r.wanted, all...)
	return true
}

// Read reads all rows that are wanted.
func (r *Reader) Read(ctx context.Context) error {
	r.texts = make([][]byte, len(r.wanted))
	rowAt := func(i int) (int, uint32) { return r.wanted[i].Split, r.wanted[i].RowInSplit }
	return r.index.EachRow(ctx, len(r.wanted), rowAt, func(i int, row *table.Row) { r.texts[i] = bytes.Clone(row.Value) })
}

// Text returns the value of a row that was read, or nil.
func (r *Reader) Text(e Example) []byte {
	if at := slices.IndexFunc(r.wanted, func(w Example) bool { return w.Split == e.Split && w.RowInSplit == e.RowInSplit }); at >= 0 {
		return r.texts[at]
	}
	return nil
}

// Example is a row that the report may show.
type Example struct {
	output.Place
	Split      int
	RowInSplit uint32
	ValueBytes int64
}

// ExampleAt returns the Example for a row of a shard.
func ExampleAt(x *index.Index, shard int, row uint32, id string, valueBytes int64) Example {
	at := x.Locate(shard, row)
	place := output.Place{ID: id, File: x.FileOf(at.Split).Name, Row: at.RowInFile}
	return Example{Place: place, Split: at.Split, RowInSplit: at.RowInSplit, ValueBytes: valueBytes}
}

// ShortenID bounds the size of an example that a task sends to the driver.
func (e *Example) ShortenID() {
	const maxBytes = 200
	if len(e.ID) > maxBytes {
		e.ID = strings.ToValidUTF8(e.ID[:maxBytes-len("…")], "") + "…"
	}
}

// KeepBest inserts items in a sorted list, and keeps only the first limit entries.
func KeepBest[T any](best []T, limit int, compare func(a, b T) int, items ...T) []T {
	for _, item := range items {
		if len(best) < limit || compare(item, best[limit-1]) < 0 {
			at, _ := slices.BinarySearchFunc(best, item, compare)
			best = slices.Insert(best[:min(len(best), limit-1)], at, item)
		}
	}
	return best
}

package report

import (
	"bytes"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/parallel"
)

const (
	// ReadBytes is the unit of a Reader's budget. Reaching one row may cost decoding much of its split.
	ReadBytes = 48 << 20
	// A row larger than maxRowBytes is never read.
	maxRowBytes = 2 << 20
)

// Reader collects the rows to read while its budget lasts, and then reads them together.
type Reader struct {
	// Budget is how many more bytes may be decoded.
	Budget int64
	index  *index.Index
	// texts holds what is wanted, by split and by row in it.
	texts map[int]map[uint32][]byte
	// spent is the cost so far of each split.
	spent map[int]int64
}

// NewReader returns a Reader of the rows of an index.
func NewReader(x *index.Index, budget int64) *Reader {
	return &Reader{Budget: budget, index: x, texts: map[int]map[uint32][]byte{}, spent: map[int]int64{}}
}

// Cost returns how much of the budget it would take to want the examples.
func (r *Reader) Cost(all ...Example) int64 {
	_, extra := r.costs(all...)
	return extra
}

// costs returns what each split would have cost with the examples, and how much more than so far that is.
func (r *Reader) costs(all ...Example) (bySplit map[int]int64, extra int64) {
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
	costs, extra := r.costs(all...)
	if extra > r.Budget {
		return false
	}
	r.Budget -= extra
	maps.Copy(r.spent, costs)
	for _, e := range all {
		if r.texts[e.Split] == nil {
			r.texts[e.Split] = map[uint32][]byte{}
		}
		r.texts[e.Split][e.RowInSplit] = nil
	}
	return true
}

// Read reads all rows that are wanted.
func (r *Reader) Read(ctx context.Context) error {
	splits := slices.Collect(maps.Keys(r.texts))
	return parallel.Each(ctx, parallel.Cores(), len(splits), func(i int) error {
		texts := r.texts[splits[i]]
		rows := slices.Sorted(maps.Keys(texts))
		return r.index.Values(ctx, splits[i], rows, nil, func(i int, row *table.Row) error {
			texts[rows[i]] = bytes.Clone(row.Value)
			return nil
		})
	})
}

// Text returns the value of a row that was read, or nil.
func (r *Reader) Text(e Example) []byte { return r.texts[e.Split][e.RowInSplit] }

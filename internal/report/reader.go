package report

import (
	"bytes"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/parallel"
)

const (
	// Reaching a document may cost decoding much of its split. The pairs may spend
	// twice leastReadBytes on that, or one part in readShare of the corpus up to mostReadBytes.
	leastReadBytes, mostReadBytes, readShare = 48 << 20, 2 << 30, 50
	mostDocumentBytes                        = 2 << 20
)

// reader collects the documents to read while the budget lasts.
type reader struct {
	index  *index.Index
	budget int64
	// texts holds what is wanted, by split and row in it.
	texts map[int]map[uint32][]byte
	spec  metric.Spec
	// spent is the cost so far of each split.
	spent map[int]int64
}

// costs returns what each split would have cost with the examples, and how much more than so far that is.
func (r *reader) costs(all ...output.Example) (bySplit map[int]int64, extra int64) {
	bySplit = map[int]int64{}
	for _, e := range all {
		if e.ValueBytes > mostDocumentBytes {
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

// want reports whether all of the examples are within the budget, and if so marks them for reading.
func (r *reader) want(all ...output.Example) bool {
	costs, extra := r.costs(all...)
	if extra > r.budget {
		return false
	}
	r.budget -= extra
	maps.Copy(r.spent, costs)
	for _, e := range all {
		if r.texts[e.Split] == nil {
			r.texts[e.Split] = map[uint32][]byte{}
		}
		r.texts[e.Split][e.RowInSplit] = nil
	}
	return true
}

func (r *reader) read(ctx context.Context) error {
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

func (r *reader) text(e output.Example) []byte { return r.texts[e.Split][e.RowInSplit] }

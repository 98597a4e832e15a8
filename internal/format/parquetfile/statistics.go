package parquetfile

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/thrift"
)

// maxBoundBytes keeps documents out of the footer.
const maxBoundBytes = 256

// valueOrder compares two values of a column as readers do when they filter.
type valueOrder func(a, b []byte) int

// order returns nil for a column whose order is undefined or unknown.
func (n *node) order() valueOrder {
	switch {
	case n.meaning == meansOther || n.meaning == meansNull || n.physical == format.Int96:
		return nil
	case n.isFloat():
		return func(a, b []byte) int { return cmp.Compare(n.float(a), n.float(b)) }
	case n.meaning == meansUnsigned:
		return func(a, b []byte) int { return cmp.Compare(unsigned(a), unsigned(b)) }
	case n.isInteger():
		return func(a, b []byte) int { return cmp.Compare(signed(a), signed(b)) }
	case n.meaning != meansDecimal:
		return bytes.Compare
	case n.width > 0: // big-endian two's complement
		return func(a, b []byte) int { return cmp.Or(cmp.Compare(int8(a[0]), int8(b[0])), bytes.Compare(a, b)) }
	}
	return nil
}

// summary describes some kept values. Its bounds are nil if there are none.
type summary struct {
	smallest, largest []byte
	nulls             int64
}

func (s *summary) include(value []byte, order valueOrder) {
	switch {
	case s.smallest == nil:
		s.smallest, s.largest = value, value
	case order(value, s.largest) > 0:
		s.largest = value
	case order(value, s.smallest) < 0:
		s.smallest = value
	}
}

// summarize describes what stays of a page; the bounds alias it. A page of indexes
// gives no bounds, since the summary of the dictionary has them.
func summarize(p *page, entries, values []span, order valueOrder) summary {
	s := summary{nulls: int64(spanTotal(entries) - spanTotal(values))}
	if p.usesDictionary() {
		return s
	}
	for _, kept := range values {
		for i := kept.Start; i < kept.End; i++ {
			s.include(p.values.at(i), order)
		}
	}
	return s
}

// chunkStatistics makes the statistics of a chunk that loses rows. The old
// bounds would still be true, but could give away a removed value.
type chunkStatistics struct {
	column *node
	// order is nil unless every page is summarized.
	order      valueOrder
	hadNoNulls bool
	total      summary
}

func newChunkStatistics(c *chunk) chunkStatistics {
	old := c.meta.Struct(metaStatistics)
	s := chunkStatistics{column: c.column, hadNoNulls: old.Has(statisticsNulls) && old.Int(statisticsNulls) == 0}
	// Bounds on documents or lists help no filter, and would mean decoding pages that could be copied.
	if old.Has(statisticsMin) && c.column.repetition == 0 && c.meta.Int(metaUncompressedBytes)/c.values <= maxBoundBytes {
		s.order = c.column.order()
	}
	return s
}

func (s *chunkStatistics) add(page summary) {
	s.total.nulls += page.nulls
	if page.smallest == nil {
		return
	}
	// One byte past the limit is enough to order a bound and to know that it is too long.
	for _, bound := range [][]byte{page.smallest, page.largest} {
		s.total.include(slices.Clone(bound[:min(len(bound), maxBoundBytes+1)]), s.order)
	}
}

func (s *chunkStatistics) fields() thrift.Struct {
	if s.order == nil && !s.hadNoNulls {
		return nil
	}
	r := thrift.Struct{thrift.I64(statisticsNulls, s.total.nulls)}
	smallest, largest := s.total.smallest, s.total.largest
	if smallest == nil || max(len(smallest), len(largest)) > maxBoundBytes {
		return r
	}
	if s.column.isFloat() {
		// NaN sorts first here. Readers disagree on it, so a chunk with one gets no bounds.
		if math.IsNaN(s.column.float(smallest)) {
			return r
		}
		const negative, positive = 0x80, 0 // the last byte of a zero
		smallest = s.signZero(smallest, negative)
		largest = s.signZero(largest, positive)
	}
	return append(r, thrift.Bytes(statisticsMax, largest), thrift.Bytes(statisticsMin, smallest))
}

// signZero makes a bound of zero cover both zeros, as the format asks.
func (s *chunkStatistics) signZero(bound []byte, sign byte) []byte {
	if s.column.float(bound) != 0 {
		return bound
	}
	return append(make([]byte, len(bound)-1), sign)
}

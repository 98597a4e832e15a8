package parquetfile

import (
	"math"

	"github.com/neardup/neardup/internal/format/thrift"
)

// A chunk that loses rows gets new statistics, because the old ones could reveal a removed value.
// A column must have bounds (a minimum and maximum) in all its chunks that have values, or in
// none, because DataFusion applies the bounds of some row groups to the whole file.

// statisticsStyle says which statistics some chunks have.
type statisticsStyle struct{ bounds, oldBounds, nullCount bool }

func (s statisticsStyle) anyBounds() bool { return s.bounds || s.oldBounds }

func (c *chunk) statisticsStyle() statisticsStyle {
	s := c.meta.Struct(metaStatistics)
	has := func(lower, upper int16) bool {
		return s.Has(lower) && s.Has(upper) && !c.column.isNaN(s.Bytes(lower)) && !c.column.isNaN(s.Bytes(upper))
	}
	return statisticsStyle{
		bounds: has(statisticsMin, statisticsMax), oldBounds: has(statisticsOldMin, statisticsOldMax), nullCount: s.Has(statisticsNulls),
	}
}

func (n *node) isNaN(value []byte) bool {
	return n.isFloat() && len(value) == n.width && math.IsNaN(n.float(value))
}

// columnStatistics is what all chunks of a column share.
type columnStatistics struct {
	// style has every statistic that any chunk of the input has. Rewritten chunks get all of them.
	style statisticsStyle
	// order is nil unless bounds are computed.
	order valueOrder
	// isUnbounded is set once a chunk has values and cannot have bounds.
	isUnbounded bool
}

func (f *footer) columnStatistics(column *node) (s columnStatistics) {
	for i := range f.rowGroups {
		style := f.rowGroups[i].chunk(column).statisticsStyle()
		s.style.bounds = s.style.bounds || style.bounds
		s.style.oldBounds = s.style.oldBounds || style.oldBounds
		s.style.nullCount = s.style.nullCount || style.nullCount
	}
	if s.style.anyBounds() {
		s.order = column.order()
	}
	return s
}

// lacksBounds reports whether a chunk has values but no bounds, although other chunks of its column have bounds.
func (s *columnStatistics) lacksBounds(c *chunk) bool {
	allNull := c.meta.Struct(metaStatistics).Int(statisticsNulls) == c.values
	return s.style.anyBounds() && !c.statisticsStyle().anyBounds() && !allNull
}

// needsSummaries is false if a chunk's new statistics are known without decoding its pages.
func (s *columnStatistics) needsSummaries(c *chunk) bool {
	hasNoNulls := c.statisticsStyle().nullCount && c.meta.Struct(metaStatistics).Int(statisticsNulls) == 0
	return s.order != nil || s.style.nullCount && !hasNoNulls
}

// summary holds the statistics of the kept entries of a page or a chunk.
type summary struct {
	bounds
	nulls int64
}

// summarize returns the summary of a page. A page of dictionary indexes adds no bounds, because the dictionary's summary has them.
func summarize(p *page, entries, values []span, order valueOrder) summary {
	s := summary{nulls: int64(spanTotal(entries) - spanTotal(values))}
	if order != nil && !p.usesDictionary() {
		s.bounds = boundsOf(p, values, order)
	}
	return s
}

func (s *summary) add(page summary, order valueOrder) {
	s.nulls += page.nulls
	s.hasNaN = s.hasNaN || page.hasNaN
	if page.hasValue {
		s.include(page.lower, page.upper, order)
	}
}

// describe returns the Statistics of a chunk, given its summary and its number of kept entries.
func (s *columnStatistics) describe(c *chunk, total summary, entries int64) (fields thrift.Struct) {
	if s.style.nullCount {
		fields = fields.With(thrift.I64(statisticsNulls, total.nulls))
	}
	if !s.style.anyBounds() || total.nulls == entries {
		return fields
	}
	lower, upper := total.lower.value, total.upper.value
	// Bounds ignore NaN, which is unsafe in two cases. If the input chunk had no bounds, its writer omitted them because
	// its readers would skip the NaN. If the bounds are equal, DataFusion concludes that every value equals them.
	hidesNaN := total.hasNaN && total.hasValue && (!c.statisticsStyle().anyBounds() || s.order(lower, upper) == 0)
	if !total.hasValue || hidesNaN {
		s.isUnbounded = true
		return fields
	}
	if c.column.isFloat() {
		const negative, positive = 0x80, 0 // the last byte of a zero
		lower = c.column.signZero(lower, negative)
		upper = c.column.signZero(upper, positive)
	}
	if s.style.oldBounds {
		fields = fields.With(thrift.Bytes(statisticsOldMin, lower), thrift.Bytes(statisticsOldMax, upper))
	}
	if s.style.bounds {
		fields = fields.With(thrift.Bytes(statisticsMin, lower), thrift.Bytes(statisticsMax, upper))
	}
	return fields.With(thrift.Bool(statisticsMinIsExact, !total.lower.isCut), thrift.Bool(statisticsMaxIsExact, !total.upper.isCut))
}

// signZero gives a bound of zero a sign. Parquet requires -0 as a minimum and +0 as a maximum.
func (n *node) signZero(bound []byte, sign byte) []byte {
	if n.float(bound) != 0 {
		return bound
	}
	return append(make([]byte, len(bound)-1), sign)
}

// withoutBounds removes all statistics but the null count from a ColumnChunk.
func withoutBounds(outer thrift.Struct) thrift.Struct {
	meta := outer.Struct(chunkMeta)
	if !meta.Has(metaStatistics) {
		return outer
	}
	meta = meta.With(thrift.Nested(metaStatistics, meta.Struct(metaStatistics).Only(statisticsNulls)))
	return outer.With(thrift.Nested(chunkMeta, meta))
}

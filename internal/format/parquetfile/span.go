package parquetfile

import "github.com/neardup/neardup/internal/format/snappy"

// span is a half-open range of bytes, entries or values. It is an alias, so that snappy.Splice can take spans without a copy.
type span = snappy.Span

// appendSpan adds a span after the others, joining it to the last if they touch.
func appendSpan(spans []span, start, end int) []span {
	if start == end {
		return spans
	}
	if last := len(spans) - 1; last >= 0 && spans[last].End == start {
		spans[last].End = end
		return spans
	}
	return append(spans, span{Start: start, End: end})
}

func spanTotal(spans []span) (total int) {
	for _, s := range spans {
		total += s.End - s.Start
	}
	return total
}

// gather appends the spans of src to dst.
func gather[T any](dst, src []T, spans []span) []T {
	for _, s := range spans {
		dst = append(dst, src[s.Start:s.End]...)
	}
	return dst
}

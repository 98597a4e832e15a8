package record

import "slices"

// SortByIndex returns the records in order of a small index, in the memory of dst.
// It takes time and memory in proportion to the largest index.
func SortByIndex[T any](dst, records []T, index func(*T) uint32) []T {
	var ends []uint32
	for i := range records {
		at := int(index(&records[i]))
		if at >= len(ends) {
			ends = append(ends, make([]uint32, at+1-len(ends))...)
		}
		ends[at]++
	}
	var sum uint32
	for at, count := range ends {
		ends[at], sum = sum, sum+count
	}
	dst = slices.Grow(dst[:0], len(records))[:len(records)]
	for i := range records {
		end := &ends[index(&records[i])]
		dst[*end] = records[i]
		*end++
	}
	return dst
}

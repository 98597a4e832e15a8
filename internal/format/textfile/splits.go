package textfile

import "github.com/neardup/neardup/internal/format/table"

// maxRangeBytes keeps a range below 2^32 rows.
const maxRangeBytes = 4 << 30

// OneSplit returns the whole file as a single split.
func (f File) OneSplit(head Head) []table.Split {
	size := f.Source.Size()
	decoded := int64(len(head.Text))
	if !head.Whole {
		decoded = int64(float64(size) * head.expansion)
	}
	return []table.Split{{End: size, Bytes: decoded}}
}

// LineSplits cuts a file of one row a line into byte ranges, if its form allows
// that. A line belongs to the range in which it starts.
func (f File) LineSplits(head Head, splitBytes int64) []table.Split {
	if f.Form != (Form{}) {
		return f.OneSplit(head)
	}
	size := f.Source.Size()
	if splitBytes <= 0 || splitBytes > maxRangeBytes {
		splitBytes = maxRangeBytes
	}
	count := max((size+splitBytes-1)/splitBytes, 1)
	step := (size + count - 1) / count
	splits := make([]table.Split, count)
	for i := range count {
		start, end := min(i*step, size), min((i+1)*step, size)
		splits[i] = table.Split{Start: start, End: end, Bytes: end - start}
	}
	return splits
}

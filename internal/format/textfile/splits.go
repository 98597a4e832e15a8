package textfile

import (
	"encoding/json"
	"fmt"

	"github.com/neardup/neardup/internal/format/table"
)

// maxRangeBytes keeps a range below 2^32 rows.
const maxRangeBytes = 4 << 30

// OneSplit returns the whole file as a single split.
func (f File) OneSplit(head Head) []table.Split {
	return []table.Split{{End: f.Source.Size(), Bytes: head.decodedBytes}}
}

// Layout returns the layout of the file that has this head.
func (h Head) Layout(splits []table.Split, detail any) (table.Layout, error) {
	stored, err := json.Marshal(detail)
	return table.Layout{Splits: splits, Detail: stored, Memory: h.memory}, err
}

// LineSplits divides a file with a row on each line into byte ranges, if it is uncompressed UTF-8.
// A line belongs to the range in which it starts.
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

// Reopen decodes a layout's Detail, which is a Form or embeds one, and returns the file that it describes.
func Reopen[Detail interface{ form() Form }](src table.Source, stored json.RawMessage) (file File, detail Detail, err error) {
	if err := json.Unmarshal(stored, &detail); err != nil {
		return file, detail, fmt.Errorf("%s: its stored layout is unreadable: %w", src.Name(), err)
	}
	return File{Source: src, Form: detail.form()}, detail, nil
}

func (f Form) form() Form { return f }

package report

import (
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/output"
)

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

// KeepBest inserts an item in a sorted list, and keeps at most limit items.
func KeepBest[T any](best []T, item T, limit int, compare func(a, b T) int) []T {
	if len(best) == limit && compare(item, best[limit-1]) >= 0 {
		return best
	}
	at, _ := slices.BinarySearchFunc(best, item, compare)
	return slices.Insert(best[:min(len(best), limit-1)], at, item)
}

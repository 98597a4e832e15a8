package report

import (
	"testing"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
)

func TestAReaderPaysOnceForTheWayToTheLastWantedRowOfASplit(t *testing.T) {
	var x index.Index
	x.Add(corpus.File{}, table.Layout{Splits: []table.Split{{Bytes: 100 << 20}, {Bytes: 1 << 20}}})
	for range x.Splits {
		x.AddSegment(index.Files{}, []index.Counts{{Rows: 4, Documents: 4}})
	}
	r := NewReader(&x, 60<<20)
	for i, step := range []struct {
		rows     []Example
		isWanted bool
		leftMiB  int64
	}{
		{[]Example{{RowInSplit: 1}}, true, 10},
		{[]Example{{RowInSplit: 0}}, true, 10},
		{[]Example{{Split: 1}, {RowInSplit: 2}}, false, 10},
		{[]Example{{Split: 1, ValueBytes: maxRowBytes + 1}}, false, 10},
		{[]Example{{Split: 1}, {Split: 1, RowInSplit: 3}}, true, 9},
	} {
		if got := r.Want(step.rows...); got != step.isWanted || r.Budget != step.leftMiB<<20 {
			t.Errorf("step %d: got %v, with %d bytes left", i, got, r.Budget)
		}
	}
}

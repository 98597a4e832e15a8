package parquetfile

import (
	"fmt"

	"github.com/neardup/neardup/internal/format/table"
)

// removals converts the removed rows of each split to those of each row group. It requests each split's rows once.
type removals struct {
	copy table.Copy
	// kept holds the copy's splits, for those requested so far.
	kept []table.Split
	// pending holds the removed rows of the last requested split that no row group has taken yet. They count from the row base.
	pending []uint32
	base    int64
}

// covers reports whether the splits follow each other and hold exactly this many rows.
func (r *removals) covers(rows int64) bool {
	var end int64
	for _, split := range r.copy.Layout.Splits {
		if split.Start != end || split.End < end {
			return false
		}
		end = split.End
	}
	return end == rows
}

func (r *removals) nextSplit() error {
	split := r.copy.Layout.Splits[len(r.kept)]
	removed, err := r.copy.Removed(len(r.kept))
	if err != nil {
		return err
	}
	rows := split.End - split.Start
	for i, row := range removed {
		if int64(row) >= rows || i > 0 && row <= removed[i-1] {
			return fmt.Errorf("removed row %d is out of order or not in split %d", row, len(r.kept))
		}
	}
	var start int64
	if len(r.kept) > 0 {
		start = r.kept[len(r.kept)-1].End
	}
	left := rows - int64(len(removed))
	r.kept = append(r.kept, table.Split{Start: start, End: start + left, Bytes: prorate(split.Bytes, left, rows)})
	r.pending = removed
	r.base = split.Start
	return nil
}

// within returns the removed rows of the next row group, counted from its start.
func (r *removals) within(g *rowGroup) (removed bitset, count int64, err error) {
	end := g.first + g.rows
	splits := r.copy.Layout.Splits
	for {
		for len(r.pending) > 0 && r.base+int64(r.pending[0]) < end {
			removed.add(r.base + int64(r.pending[0]) - g.first)
			count++
			r.pending = r.pending[1:]
		}
		if len(r.kept) == len(splits) || splits[len(r.kept)].Start >= end {
			return removed, count, nil
		}
		if err := r.nextSplit(); err != nil {
			return nil, 0, err
		}
	}
}

// finish returns the splits of the copy.
func (r *removals) finish() ([]table.Split, error) {
	for len(r.kept) < len(r.copy.Layout.Splits) {
		if err := r.nextSplit(); err != nil {
			return nil, err
		}
	}
	return r.kept, nil
}

package write

import (
	"slices"
	"sync"

	"github.com/neardup/neardup/internal/corpus/decision"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/index"
)

// removals reads which rows go. Any goroutine may call it.
type removals struct {
	Findings
	task  *engine.Task
	index *index.Index

	// rows are those of the shard that was read last, which may have many files.
	mutex sync.Mutex
	shard int
	rows  []uint32
}

// of returns the removed rows of a split, in ascending order.
func (r *removals) of(split int) ([]uint32, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if shard := r.index.ShardOf(split); shard != r.shard {
		rows, err := r.read(shard)
		if err != nil {
			return nil, err
		}
		r.shard, r.rows = shard, rows
	}
	return r.index.RowsOfSplit(split, r.rows), nil
}

func (r *removals) read(shard int) (rows []uint32, err error) {
	err = decision.Stream.Read(r.task, r.Decisions, shard, func(d decision.Decision) {
		if d.Removes() {
			rows = append(rows, d.Doc.Index())
		}
	})
	if err != nil {
		return nil, err
	}
	err = decision.Leaks.Read(r.task, r.Leaks, shard, func(leak decision.Leak) {
		// A row's leaks mostly lie together, and may be very many.
		if len(rows) == 0 || rows[len(rows)-1] != leak.Doc.Index() {
			rows = append(rows, leak.Doc.Index())
		}
	})
	slices.Sort(rows)
	return slices.Compact(rows), err
}

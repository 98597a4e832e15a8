package write

import (
	"cmp"
	"slices"
	"sync"

	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/index"
)

// removals reads which rows are removed. Any goroutine may call it.
type removals struct {
	changes []change.Set
	task    *engine.Task
	index   *index.Index

	// rows caches the removed rows of the shard that was read last, because a shard may have many files.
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
	for _, set := range r.changes {
		err = cmp.Or(err, change.Stream.Read(r.task, set.Dataset, shard, func(c change.Change) { rows = append(rows, c.Doc.Index()) }))
	}
	slices.Sort(rows)
	return rows, err
}

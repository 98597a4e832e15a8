package dedup

import (
	"iter"
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup/search"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/memory"
	"github.com/neardup/neardup/internal/metric"
)

// values are partitioned by a hash of the group. The tail of each is the value.
var values = engine.NewTailedStream[valueHead]("values")

// groupRow is a member of a group. First is the earliest of the row and its copies.
type groupRow struct {
	Group uint64
	corpus.Ranked
	First corpus.Doc
	// Within is the hash of its --within value, or zero.
	Within metric.Digest
}

type valueHead struct {
	groupRow
	ValueBytes uint32
	Marks      marks
}

// headOf describes a row's value for the shuffle, which compresses it only if it has to be written to a file.
func (b *stepBase) headOf(row groupRow, read *table.Row) valueHead {
	if b.Metric.HasWithin {
		row.Within = metric.HashWithin(read.Within)
	}
	return valueHead{groupRow: row, ValueBytes: uint32(len(read.Value))}
}

// storedRow is a row whose value is in a searcher.
type storedRow struct {
	valueHead
	value search.Value
}

// bench holds the values of a task's groups, and loads one group at a time into its searcher.
type bench struct {
	*search.Searcher
	// rows are those of the current group, from best to worst.
	rows *spill.Array[storedRow]

	task    *engine.Task
	step    *stepBase
	sorted  *spill.Sorter[storedRow]
	working memory.Reservation
}

// withBench stores the values from some sources, and calls do.
func (b *stepBase) withBench(t *engine.Task, do func(*bench), sources ...iter.Seq[record.Tailed[valueHead]]) error {
	if err := b.loadMetric(); err != nil {
		return err
	}
	w := &bench{Searcher: search.New(b.metric, b.Limits.Search, t.Space(), t.Checkpoint), task: t, step: b}
	w.rows = spill.NewArray[storedRow](t.Space().Part(16))
	w.sorted = spill.NewSorter(t.Space().Part(8), func(a, b storedRow) int {
		if a.Within != b.Within {
			return slices.Compare(a.Within[:], b.Within[:])
		}
		return a.Compare(b.Ranked)
	})
	defer w.close()
	for _, source := range sources {
		for sent := range source {
			if err := w.store(sent); err != nil {
				return err
			}
		}
	}
	do(w)
	return nil
}

func (w *bench) close() {
	w.Close()
	w.rows.Close()
	w.sorted.Close()
	w.working.Release()
}

func (w *bench) store(sent record.Tailed[valueHead]) error {
	// Comparing two values takes both as sets and a hash table, none of which can spill. So tasks with very long ones take turns.
	const workingCopies = 4
	if err := w.working.Grow(w.task.Context, workingCopies*preparedGrowth(w.step.Metric)*int64(sent.Head.ValueBytes)); err != nil {
		return err
	}
	w.sorted.Add(storedRow{*sent.Head, w.Store(sent.Tail)})
	return nil
}

// nextGroup loads the next group, and returns false after the last.
func (w *bench) nextGroup() bool {
	if w.sorted.Peek() == nil {
		return false
	}
	w.rows.Reset()
	// A collision of band keys can link rows with different --within values, which must not be compared.
	best := w.sorted.Peek().groupRow
	for row := range w.sorted.While(func(r *storedRow) bool { return r.Group == best.Group && r.Within == best.Within }) {
		w.rows.Append(row)
	}
	w.keepOnly(func(*storedRow) bool { return true })
	return true
}

// keepOnly drops the other rows from the current group.
func (w *bench) keepOnly(isWanted func(*storedRow) bool) {
	w.StartGroup()
	kept := 0
	for number := range w.rows.Len() {
		if row := w.rows.Get(number); isWanted(&row) {
			w.Add(row.value, w.step.isReference(row.Doc))
			*w.rows.Edit(kept) = row
			kept++
		}
	}
	w.rows.Truncate(kept)
}

// decide applies the rule of removal to the current group.
func (w *bench) decide(transitive bool) {
	if w.step.OnlyAgainst {
		w.DecideAgainst()
	} else {
		w.Decide(transitive)
	}
}

// noteCutShort lists the rows whose last search was ended by the limit of work.
func (w *bench) noteCutShort() {
	for number := range w.rows.Len() {
		if w.Outcome(number).CutShort {
			doc := w.rows.Get(number).Doc
			CutShort.Put(w.task, w.step.shardOf(doc), doc)
			w.task.Count(cutShortCount, 1)
		}
	}
}

// Len and Value present the current group as a metric.Group.
func (w *bench) Len() int { return w.rows.Len() }

func (w *bench) Value(number int) []byte { return w.Prepared(w.rows.Get(number).value) }

func (w *bench) doc(number uint32) corpus.Doc { return w.rows.Get(int(number)).Doc }

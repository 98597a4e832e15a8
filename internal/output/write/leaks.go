package write

import (
	"cmp"
	"maps"
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/decision"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

func init() { engine.Register(&leaksStep{}, &itemsStep{}) }

var (
	// leaks go to their file, and sightings to partition 0. Each has the id of its row as the tail.
	leaks     = engine.NewTailedStream[decision.Leak]("named leaks")
	sightings = engine.NewTailedStream[sighting]("sightings")
)

// sighting counts the rows of one file that contain an item. Its leak is the first that covers the least.
type sighting struct {
	Key  uint64 // the item
	Rows int64
	decision.Leak
}

// named is a record whose id lies in an array of its task.
type named[T any] struct {
	Record         T
	IDStart, IDEnd int
}

// sortNamed sorts the records of a stream. The function that it returns gives their ids.
func sortNamed[T any](t *engine.Task, stream engine.TailedStream[T], tie func(a, b T) int) (*spill.Sorter[named[T]], func(named[T]) string) {
	ids := engine.NewArray[byte](t)
	sorted := engine.NewSorter(t, func(a, b named[T]) int { return tie(a.Record, b.Record) })
	for r := range stream.Each(t) {
		sorted.Add(named[T]{*r.Head, ids.Len(), ids.Len() + len(r.Tail)})
		ids.AppendAll(r.Tail)
	}
	var joined []byte
	return sorted, func(n named[T]) string { return string(ids.Slice(n.IDStart, n.IDEnd, &joined)) }
}

// leakFileOf gives each file an equal range of the inputs' rows.
func leakFileOf(x *index.Index, leak decision.Leak, files int) int {
	first := x.Segments[x.FirstInputShard()].Position
	return int((x.Position(leak.Doc) - first) / ((x.Documents()-first)/int64(files) + 1))
}

func exampleOf(x *index.Index, leak decision.Leak, id string) output.Example {
	return exampleAt(x, x.Locate(leak.Doc.Shard(), leak.Doc.Index()), id, leak.ValueBytes)
}

// leaksStep writes one file of contaminated/, and notes how many of its rows went for each evaluation set.
type leaksStep struct{ common }

func (s *leaksStep) Run(t *engine.Task) error {
	x, indexErr := s.Index.Get(t.Context)
	items, itemsErr := s.Items.Get(t.Context)
	if err := cmp.Or(indexErr, itemsErr); err != nil {
		return err
	}
	file, err := storage.Create(t.Context, output.LeaksPath(s.Dir, t.Partition), s.Create)
	if err != nil {
		return err
	}
	defer file.Abort()
	w := output.NewLeaksWriter(file)

	sorted, idOf := sortNamed(t, leaks, func(a, b decision.Leak) int { return cmp.Compare(a.Item, b.Item) })
	rowsBySet := map[int]int64{}
	seen := map[uint32]named[sighting]{}
	lastRowOf := map[int]corpus.Doc{}
	for n := range sorted.All() {
		leak, item := n.Record, items.Item(n.Record.Item)
		row := output.Leak{
			Place: exampleOf(x, leak, idOf(n)).Place, Item: output.Place{ID: item.ID, File: item.Path, Row: item.Row},
			ItemColumn: item.ColumnName, Coverage: leak.Coverage,
		}
		if err := w.Write(&row); err != nil {
			return err
		}
		for _, set := range items.FilesOf(leak.Item) {
			if rowsBySet[set] == 0 || lastRowOf[set] != leak.Doc {
				rowsBySet[set]++
			}
			lastRowOf[set] = leak.Doc
		}
		one := named[sighting]{sighting{uint64(leak.Item), 1, leak}, n.IDStart, n.IDEnd}
		seen[leak.Item] = joinSightings(seen[leak.Item], one)
	}
	for _, item := range slices.Sorted(maps.Keys(seen)) {
		n := seen[item]
		sightings.Put(t, 0, n.Record, []byte(idOf(named[decision.Leak]{IDStart: n.IDStart, IDEnd: n.IDEnd})))
	}
	if err := w.Close(); err != nil {
		return err
	}
	if _, err := file.Commit(); err != nil {
		return err
	}
	return t.Note(leakRowsNote, rowsBySet)
}

// joinSightings takes two of one item in order of position. The first may be of no rows.
func joinSightings(earlier, later named[sighting]) named[sighting] {
	rows := earlier.Record.Rows + later.Record.Rows
	if earlier.Record.Rows == 0 || later.Record.Coverage < earlier.Record.Coverage {
		earlier = later
	}
	earlier.Record.Rows = rows
	return earlier
}

// itemTally is what an itemsStep notes.
type itemTally struct {
	FoundBySet map[int]int64
	MostFound  []output.FoundItem
}

// itemsStep counts the items that were found.
type itemsStep struct{ common }

func (s *itemsStep) Run(t *engine.Task) error {
	x, indexErr := s.Index.Get(t.Context)
	items, itemsErr := s.Items.Get(t.Context)
	if err := cmp.Or(indexErr, itemsErr); err != nil {
		return err
	}
	sorted, idOf := sortNamed(t, sightings, func(a, b sighting) int { return cmp.Compare(a.Doc, b.Doc) })
	tally := itemTally{FoundBySet: map[int]int64{}}
	for sorted.Peek() != nil {
		var all named[sighting]
		for n := range sorted.WithKey(sorted.Peek().Record.Key) {
			all = joinSightings(all, n)
		}
		leak := all.Record.Leak
		for _, set := range items.FilesOf(leak.Item) {
			tally.FoundBySet[set]++
		}
		found := output.FoundItem{Item: leak.Item, Rows: all.Record.Rows, Example: exampleOf(x, leak, idOf(all)), Coverage: leak.Coverage}
		tally.MostFound = output.KeepMostFound(tally.MostFound, found)
	}
	return t.Note(itemsNote, tally)
}

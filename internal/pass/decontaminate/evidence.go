package decontaminate

import (
	"cmp"
	"maps"
	"slices"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/output/write"
	"github.com/neardup/neardup/internal/report"
)

func init() { engine.Register(&nameStep{}, &leaksStep{}, &itemsStep{}) }

var (
	// namedMatches go to their file of contaminated/, and sightings to partition 0. The tail of each is the id of its row.
	namedMatches = engine.NewTailedStream[match]("named matches")
	sightings    = engine.NewTailedStream[sighting]("sightings")
)

// sighting counts the rows in one file of contaminated/ that contain an item. Its match is the first one with the lowest coverage.
type sighting struct {
	Key  uint64 // the item
	Rows int64
	match
}

// named is a record whose id is stored in a separate array, because a sorter needs records of a fixed size.
type named[T any] struct {
	Record         T
	IDStart, IDEnd int
}

// sortNamed sorts the records of a stream whose tails are ids. It also returns a function that gives the id of a record.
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

// leakFileOf returns the file of contaminated/ for a match. Each file covers an equal range of the input rows.
func leakFileOf(x *index.Index, leak match, files int) int {
	first := x.Segments[x.FirstInputShard()].Position
	return int((x.Position(leak.Doc) - first) / ((x.Documents()-first)/int64(files) + 1))
}

func exampleOf(x *index.Index, leak match, id string) report.Example {
	return report.ExampleAt(x, leak.Doc.Shard(), leak.Doc.Index(), id, int64(leak.ValueBytes))
}

// The names of the notes that the steps send to the driver.
const (
	rowsNote  = "rows by set" // for each file of contaminated/
	itemsNote = "items"       // an itemTally
)

// evidenceStep holds the fields that all steps which write contaminated/ share.
type evidenceStep struct {
	To    write.EvidenceFolder
	Items engine.Shared[contamination.Set]
}

// nameStep sends each match of a shard to its file, with the id of its row.
type nameStep struct{ evidenceStep }

func (s *nameStep) Run(t *engine.Task) error {
	x := s.To.Index.Get(t)
	sorted := matches.Sorted(t, nil)
	var id []byte
	return new(index.Reader).Each(t.Context, x, t.Partition, index.WithoutSignatures, func(d *index.Document) error {
		for m := range sorted.WithKey(uint64(d.Doc)) {
			id = x.AppendID(id[:0], d)
			namedMatches.Put(t, leakFileOf(x, m, s.To.Files), m, id)
		}
		return nil
	})
}

// leaksStep writes one file of contaminated/, and notes how many of its rows each evaluation set removed.
type leaksStep struct{ evidenceStep }

func (s *leaksStep) Run(t *engine.Task) error {
	return s.To.Write(t, leakSchema, func(x *index.Index, w *output.RowWriter) error { return s.fill(t, x, w) })
}

func (s *leaksStep) fill(t *engine.Task, x *index.Index, w *output.RowWriter) error {
	items := s.Items.Get(t)
	sorted, idOf := sortNamed(t, namedMatches, func(a, b match) int { return cmp.Compare(a.Item, b.Item) })
	rowsBySet := map[int]int64{}
	seen := map[uint32]named[sighting]{}
	lastRowOf := map[int]corpus.Doc{}
	for n := range sorted.All() {
		leak, item := n.Record, items.Item(n.Record.Item)
		row := Leak{
			Place: exampleOf(x, leak, idOf(n)).Place, Item: output.Place{ID: item.ID, File: item.Path, Row: item.Row},
			ItemColumn: item.ColumnName, Coverage: leak.Coverage,
		}
		if err := row.write(w); err != nil {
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
		sightings.Put(t, 0, n.Record, []byte(idOf(named[match]{IDStart: n.IDStart, IDEnd: n.IDEnd})))
	}
	return t.Note(rowsNote, rowsBySet)
}

// joinSightings merges two sightings of one item, given in order of position. The first may be zero.
func joinSightings(earlier, later named[sighting]) named[sighting] {
	rows := earlier.Record.Rows + later.Record.Rows
	if earlier.Record.Rows == 0 || later.Record.Coverage < earlier.Record.Coverage {
		earlier = later
	}
	earlier.Record.Rows = rows
	return earlier
}

// itemTally is what an itemsStep reports.
type itemTally struct {
	FoundBySet map[int]int64
	MostFound  []foundItem
}

// itemsStep counts the items that were found.
type itemsStep struct{ evidenceStep }

func (s *itemsStep) Run(t *engine.Task) error {
	x, items := s.To.Index.Get(t), s.Items.Get(t)
	sorted, idOf := sortNamed(t, sightings, func(a, b sighting) int { return cmp.Compare(a.Doc, b.Doc) })
	tally := itemTally{FoundBySet: map[int]int64{}}
	for sorted.Peek() != nil {
		var all named[sighting]
		for n := range sorted.WithKey(sorted.Peek().Record.Key) {
			all = joinSightings(all, n)
		}
		leak := all.Record.match
		for _, set := range items.FilesOf(leak.Item) {
			tally.FoundBySet[set]++
		}
		found := foundItem{Item: leak.Item, Rows: all.Record.Rows, Example: exampleOf(x, leak, idOf(all)), Coverage: leak.Coverage}
		found.Example.ShortenID()
		tally.MostFound = report.KeepBest(tally.MostFound, maxListedItems, byRowsFound, found)
	}
	return t.Note(itemsNote, tally)
}

// foundItem is an item that was found. Its example is the first of the rows with the lowest coverage.
type foundItem struct {
	Item     uint32
	Rows     int64
	Example  report.Example
	Coverage float64
}

// maxListedItems is how many of the items found most often the report shows. False positives tend to be among them.
const maxListedItems = 20

func byRowsFound(a, b foundItem) int {
	return cmp.Or(cmp.Compare(b.Rows, a.Rows), cmp.Compare(a.Coverage, b.Coverage), cmp.Compare(a.Item, b.Item))
}

package dedup

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup/components"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/numeric/portable"
)

func init() { engine.Register(&shareStep{}, &prefixStep{}, &listStep{}) }

var (
	// shares go to the partition of the row's slice, and listings are partitioned by a hash of the list.
	shares   = engine.NewStream[share]("shared keys")
	listings = engine.NewStream[listing]("listings")
	// placements go to the shard of their row.
	placements = engine.NewStream[placement]("placements")
)

// share says that a row has a key which other rows have too. Keys of the same rows give the same list.
type share struct {
	Number corpus.Doc
	// List sorts by field, and then with the shortest lists first:
	//
	//	| the slot of its field (2) | its length, capped (14) | a hash of its rows (48) |
	List uint64
}

// listing is a row in a list. Two rows can be duplicates that first meet in this list only if their radii add up to 0 or more.
type listing struct {
	List         uint64
	Doc, Cluster corpus.Doc
	Radius       float32
	Class        class
}

// placement puts a row into a short list, or into one strip of a long list.
type placement struct {
	Doc   corpus.Doc
	List  uint64
	Strip int32
	Marks marks
}

const (
	placementCount = "placements"
	longListsNote  = "long lists"
)

// makeLists searches the slices, and stores the placements.
func (r *round) makeLists(ctx context.Context, led *engine.Result) (*engine.Result, error) {
	return r.stage(ctx, "slices", r.inputBytes+r.rows*r.rowBytes, func(g *engine.Graph) {
		const listsOfRow = 2
		sent := r.send(g, requests.Of(g.Apply(&dealStep{Giants: r.shared}, members.Load(g, r.members))))
		sliced := g.Apply(&sliceStep{
			stepBase: r.withoutLimit(), Giants: r.shared, Guides: led.Datasets[guidesFolder],
			KeyPartitions: g.Partitions(led.Counts[keyCount] * int64(record.Size[bandKey]())),
		}, values.Of(sent))
		shared := g.Apply(&shareStep{}, bandKeys.Of(sliced))
		listed := g.Apply(&prefixStep{stepBase: r.stepBase, Partitions: g.Partitions(listsOfRow * r.rows * int64(record.Size[listing]()))}, sliceRows.Of(sliced), shares.Of(shared))
		placed := g.Apply(&listStep{stepBase: r.stepBase}, listings.Of(listed))
		g.Store(byShard, r.shards, components.Links.Of(sliced), removals.Of(sliced), placements.Of(placed))
	})
}

// shareStep finds the keys that several rows have.
type shareStep struct{ keys keyReader }

func (s *shareStep) Run(t *engine.Task) error {
	const hashBits, maxLength = 48, 1<<14 - 1
	sorted := s.keys.repeated(t)
	rows := engine.NewArray[corpus.Doc](t)
	for sorted.Peek() != nil {
		key := sorted.Peek().Key
		rows.Reset()
		var hash uint64
		for found := range sorted.WithKey(key) {
			rows.Append(found.doc())
			hash += portable.Mix(^uint64(found.doc()))
		}
		list := key>>slotShift&slotMask<<62 | uint64(min(rows.Len(), maxLength))<<hashBits | hash>>(64-hashBits)
		for i := 0; i < rows.Len() && rows.Len() > 1; i++ {
			shares.Put(t, rows.Get(i).Shard(), share{rows.Get(i), list})
		}
	}
	return nil
}

// prefixStep orders the keys of each row: first those that no other row has, then the lists from short to long, and last
// the common keys. It puts the row into the lists that are within its reach.
type prefixStep struct {
	stepBase
	Partitions int
	lists      []uint64
	listings   []listing
}

func (s *prefixStep) Run(t *engine.Task) error {
	shared := shares.Sorted(t, nil)
	for row := range sliceRows.Sorted(t, nil).All() {
		s.lists = s.lists[:0]
		for found := range shared.WithKey(uint64(row.Number)) {
			s.lists = append(s.lists, found.List)
		}
		slices.Sort(s.lists)
		// The lists of one field find all pairs. The others only show that a row has no duplicate at all.
		for slot := int(row.FieldCount) - 1; slot >= 0; slot-- {
			start, _ := slices.BinarySearch(s.lists, uint64(slot)<<62)
			s.list(row, row.Fields[slot], s.lists[start:])
			if s.lists = s.lists[:start]; len(s.listings) == 0 {
				break
			}
		}
		for _, l := range s.listings {
			listings.Put(t, record.Partition(l.List, s.Partitions), l)
		}
	}
	return nil
}

// list sets s.listings for one field. lists has an entry for each of its keys that another row has.
func (s *prefixStep) list(row sliceRow, field fieldReach, lists []uint64) {
	l := listing{Doc: row.Doc, Cluster: row.Cluster}
	if row.IsRemoved != 0 {
		l.Class |= removedClass
	}
	if s.isReference(row.Doc) {
		l.Class |= referenceClass
	}
	s.listings = s.listings[:0]
	add := func(list uint64, position int32) {
		if position < field.Prefix {
			l.List, l.Radius = list, math.Nextafter32(field.Allowance-float32(position), math.MaxFloat32)
			s.listings = append(s.listings, l)
		}
	}
	for i, list := range lists {
		if i == 0 || list != lists[i-1] {
			add(list, field.Rare-int32(len(lists)-i))
		}
	}
	add(row.CommonList, field.Rare)
}

// class says what is known of a row in a list. Rows of mainClass are in one cluster with the row of the widest radius.
type class uint32

const (
	mainClass class = 1 << iota
	removedClass
	referenceClass
	classes
)

// matters reports whether a pair of duplicates of two classes would add anything to what is known.
func (b *stepBase) matters(x, y class) bool {
	areSurvivors := (x|y)&removedClass == 0
	if b.OnlyAgainst {
		return areSurvivors && (x^y)&referenceClass != 0
	}
	return x&y&referenceClass == 0 && (areSurvivors || x&y&mainClass == 0)
}

// widest holds the largest radius in each class of some rows.
type widest [classes]float32

func newWidest() (w widest) {
	for c := range w {
		w[c] = -math.MaxFloat32
	}
	return w
}

// reaches reports whether a row may form a pair that matters with one of some others.
func (b *stepBase) reaches(c class, radius float32, others *widest) bool {
	for other, otherRadius := range others {
		if radius+otherRadius >= 0 && b.matters(c, class(other)) {
			return true
		}
	}
	return false
}

// longList is a list that is cut into strips.
type longList struct {
	Name   uint64
	Strips []widest
	// StripRows is the size of each strip but the last.
	StripRows int
}

// listStep drops the rows that a list does not need, and cuts what is left of a long list into strips.
type listStep struct{ stepBase }

func (s *listStep) Run(t *engine.Task) error {
	sorted, rows := listings.Sorted(t, nil), engine.NewArray[listing](t)
	var long []longList
	for sorted.Peek() != nil {
		rows.Reset()
		hub := *sorted.Peek()
		for l := range sorted.WithKey(hub.List) {
			rows.Append(l)
			if l.Radius > hub.Radius || l.Radius == hub.Radius && l.Doc < hub.Doc {
				hub = l
			}
		}
		s.prune(rows, hub.Cluster)
		t.Count(placementCount, rows.Len())
		if rows.Len() > s.Limits.Giant.StripRows {
			long = append(long, s.cut(t, rows))
			continue
		}
		for i := range rows.Len() {
			s.place(t, rows.Get(i), inShortList)
		}
	}
	if len(long) == 0 {
		return nil
	}
	return t.Note(longListsNote, long)
}

const inShortList = -1

func (s *listStep) place(t *engine.Task, l listing, strip int) {
	p := placement{Doc: l.Doc, List: l.List, Strip: int32(strip)}
	if l.Class&removedClass != 0 {
		p.Marks = isRemoved
	}
	placements.Put(t, s.shardOf(l.Doc), p)
}

// prune sets mainClass, and keeps the rows that reach another.
func (s *listStep) prune(rows *spill.Array[listing], main corpus.Doc) {
	first, second := newWidest(), newWidest()
	for i := range rows.Len() {
		l := rows.Edit(i)
		if l.Cluster == main {
			l.Class |= mainClass
		}
		second[l.Class] = max(second[l.Class], min(first[l.Class], l.Radius))
		first[l.Class] = max(first[l.Class], l.Radius)
	}
	kept := 0
	for i := range rows.Len() {
		l, others := rows.Get(i), first
		if l.Radius == first[l.Class] {
			others[l.Class] = second[l.Class]
		}
		if s.reaches(l.Class, l.Radius, &others) {
			*rows.Edit(kept) = l
			kept++
		}
	}
	rows.Truncate(kept)
}

// cut puts similar classes and radii into the same strip, so that many pairs of strips are out of each other's reach.
func (s *listStep) cut(t *engine.Task, rows *spill.Array[listing]) longList {
	// Each strip is read once for every other, so their number is limited.
	const maxStrips = 64
	type ordered struct {
		key uint64
		listing
	}
	sorter := spill.NewSorter(t.Space().Part(4), func(a, b ordered) int { return cmp.Compare(a.Doc, b.Doc) })
	defer sorter.Close()
	for i := range rows.Len() {
		l := rows.Get(i)
		// The low bits spread equal radii, which spares most comparisons of ties.
		sorter.Add(ordered{uint64(l.Class)<<61 | uint64(uint32(int32(l.Radius))^1<<31)<<29 | portable.Mix(uint64(l.Doc))>>35, l})
	}
	strips := min((rows.Len()-1)/s.Limits.Giant.StripRows+1, maxStrips)
	list := longList{Name: rows.Get(0).List, StripRows: (rows.Len()-1)/strips + 1}
	for placed := 0; sorter.Peek() != nil; placed++ {
		l := sorter.Peek().listing
		sorter.Skip()
		if placed%list.StripRows == 0 {
			list.Strips = append(list.Strips, newWidest())
		}
		strip := len(list.Strips) - 1
		list.Strips[strip][l.Class] = max(list.Strips[strip][l.Class], l.Radius)
		s.place(t, l, strip)
	}
	return list
}

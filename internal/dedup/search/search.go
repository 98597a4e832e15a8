// Package search finds the clusters of one group of rows, and the rows to remove.
//
// Rows wait in a pool. To scan for a row is to find all its duplicates that still
// wait, and a row that is found leaves the pool. So no pair is scored twice, and a
// million variants of a page cost a million scores: the first row finds them all.
//
//  1. The best row that waits starts a cluster. Each member scans in turn, and what
//     it finds joins. The rows that the first member found are removed for it.
//  2. The other members go into a pool of their own. From best to worst, a row that
//     still waits is kept, and the rows that it finds are removed for it.
//
// A pool scores all its rows until that has failed often, and then builds a
// metric.Filter. Everything is held in spill arrays, so a group may have any size.
package search

import (
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/metric"
)

// Limits are the sizes at which a search changes its method. Work is counted in
// comparisons of two codes, and depends on the rows alone.
type Limits struct {
	// PlainRows is the number of waiting rows for which a filter never pays.
	PlainRows int
	// AllPairsRows is the largest pool of vectors or hashes in which all pairs are
	// compared. In a larger one a pair must share a band.
	AllPairsRows int
	// CachedBytes is the size of codes past which it pays to scan for many rows at once.
	CachedBytes int
	// CompleteRows is the largest group that is searched to the end whatever it takes.
	CompleteRows int
	// A larger group may take Work, and WorkPerRow for each of its rows. Once that
	// is spent, each scan is cut short after ShortScanWork.
	Work, WorkPerRow, ShortScanWork int64
}

// DefaultLimits are those that the manual states.
var DefaultLimits = Limits{
	PlainRows: 48, AllPairsRows: 1 << 18, CachedBytes: 512 << 10, CompleteRows: 1 << 17,
	Work: 1 << 35, WorkPerRow: 1 << 13, ShortScanWork: 1 << 13,
}

// Searcher stores the values of any number of groups, and searches one group at a
// time. It belongs to one goroutine.
type Searcher struct {
	scorer
	rows     *spill.Array[row]
	outcomes *spill.Array[Outcome]
	// cluster holds the members of the cluster in hand, in the order in which they were found.
	cluster *spill.Array[uint32]
	// all is the pool of the group, and undecided that of the second pass.
	all, undecided *pool
}

// row is a row of the group.
type row struct {
	value       Value
	isReference bool
}

// Outcome is what a search makes of a row. Rows are numbered from 0 as they were added.
type Outcome struct {
	// InCluster is false for a row with no duplicate. Cluster is a member that names the cluster.
	InCluster bool
	// Removed rows have a Twin: the best kept row that is like them.
	Removed bool
	// Scored is false where the twin is only the best row of the cluster.
	Scored bool
	// CutShort is set if the limit of work ended a scan for this row.
	CutShort      bool
	Cluster, Twin uint32
	Score         float64
}

// New returns a Searcher, which must be closed. It calls checkpoint often, which may panic to end a search.
func New(m metric.Metric, limits Limits, space spill.Space, checkpoint func()) *Searcher {
	s := &Searcher{
		scorer: scorer{
			metric: m, verifier: m.NewVerifier(), limits: limits, space: space, checkpoint: checkpoint,
			values: spill.NewLog[byte](space.Part(3)),
		},
		rows:     spill.NewArray[row](space.Part(32)),
		outcomes: spill.NewArray[Outcome](space.Part(16)),
		cluster:  spill.NewArray[uint32](space.Part(64)),
	}
	s.all = newPool(&s.scorer)
	s.undecided = newPool(&s.scorer)
	return s
}

// Close frees the memory and the scratch files.
func (s *Searcher) Close() {
	s.values.Close()
	s.rows.Close()
	s.outcomes.Close()
	s.cluster.Close()
	s.all.close()
	s.undecided.close()
}

// StartGroup forgets the rows of the last group.
func (s *Searcher) StartGroup() { s.rows.Reset() }

// Add appends the group's next row, from best to worst. References come first: they
// are all kept, and two of them are never compared.
func (s *Searcher) Add(value Value, isReference bool) { s.rows.Append(row{value, isReference}) }

// Outcome returns what the last search made of a row.
func (s *Searcher) Outcome(number int) Outcome { return s.outcomes.Get(number) }

func (s *Searcher) begin() {
	s.allowWork(s.rows.Len())
	s.outcomes.Reset()
	s.all.reset()
	for number := range s.rows.Len() {
		s.outcomes.Append(Outcome{})
		s.all.add(s.rows.Get(number))
	}
}

// Decide applies the removal rule to the group. If transitive is set, it keeps only
// the references of a cluster, or else its best row.
func (s *Searcher) Decide(transitive bool) {
	s.begin()
	for number := range uint32(s.rows.Len()) {
		// A reference joins a cluster only by being found, so the many that never are cost no scan.
		if s.all.isWaiting(number) && !s.rows.Get(int(number)).isReference {
			s.decideCluster(number, transitive)
		}
	}
}

// DecideAgainst removes only the duplicates of references. A cluster is then a reference, and the rows that go for it.
func (s *Searcher) DecideAgainst() {
	s.begin()
	var references uint32
	for ; int(references) < s.rows.Len() && s.rows.Get(int(references)).isReference; references++ {
		s.all.remove(references)
	}
	for reference := range references {
		upcoming := func(yield func(uint32) bool) {
			for next := reference + 1; next < references && yield(next); {
				next++
			}
		}
		complete := s.all.scan(reference, upcoming, func(found uint32, score float64) {
			s.all.remove(found)
			*s.edit(found) = Outcome{InCluster: true, Cluster: reference, Removed: true, Twin: reference, Scored: true, Score: score}
			*s.edit(reference) = Outcome{InCluster: true, Cluster: reference}
		})
		s.noteScan(reference, complete)
	}
}

func (s *Searcher) decideCluster(first uint32, transitive bool) {
	twins, hasReference := s.findCluster(first)
	if s.cluster.Len() == 1 {
		return
	}
	s.edit(first).InCluster = true
	s.edit(first).Cluster = first
	if hasReference {
		// A reference outranks the first member, so nothing is decided yet.
		s.removeAmong(0, transitive)
	} else if decided := 1 + twins; !transitive && decided < s.cluster.Len() {
		s.removeAmong(decided, false)
	}
}

// findCluster is a breadth-first search. It takes all members for removed in favour
// of the first, and returns how many, which come next in s.cluster, are its twins.
func (s *Searcher) findCluster(first uint32) (twins int, hasReference bool) {
	s.cluster.Reset()
	s.cluster.Append(first)
	s.all.remove(first)
	for next := 0; next < s.cluster.Len(); next++ {
		member := s.cluster.Get(next)
		complete := s.all.scan(member, s.upcoming(next+1, first), func(found uint32, score float64) {
			s.all.remove(found)
			s.cluster.Append(found)
			hasReference = hasReference || s.rows.Get(int(found)).isReference
			outcome := Outcome{InCluster: true, Cluster: first, Removed: true, Twin: first}
			if member == first {
				outcome.Scored = true
				outcome.Score = score
				twins++
			}
			*s.edit(found) = outcome
		})
		s.noteScan(member, complete)
	}
	return twins, hasReference
}

// upcoming returns the members from a place in s.cluster on, and then the rows that may start the next clusters.
func (s *Searcher) upcoming(start int, first uint32) rowSequence {
	return func(yield func(uint32) bool) {
		for at := start; at < s.cluster.Len(); at++ {
			if !yield(s.cluster.Get(at)) {
				return
			}
		}
		s.all.after(first, func(row state) bool { return row.isWaiting && !row.isReference })(yield)
	}
}

// removeAmong decides afresh on the members of the cluster from a place in s.cluster on.
func (s *Searcher) removeAmong(start int, transitive bool) {
	s.sortCluster(start)
	count := uint32(s.cluster.Len() - start)
	numberAt := func(place uint32) uint32 { return s.cluster.Get(start + int(place)) }
	pool := s.undecided
	pool.reset()
	for place := range count {
		member := s.rows.Get(int(numberAt(place)))
		pool.add(member)
		if member.isReference {
			pool.remove(place)
		}
	}
	for place := range count {
		number := numberAt(place)
		isReference := s.rows.Get(int(number)).isReference
		if !isReference && !pool.isWaiting(place) {
			continue
		}
		if !isReference && transitive {
			s.edit(number).remove(numberAt(0))
			continue
		}
		s.edit(number).keep()
		pool.remove(place)
		mayBeKept := pool.after(place, func(row state) bool { return row.isWaiting || row.isReference })
		complete := pool.scan(place, mayBeKept, func(found uint32, score float64) {
			pool.remove(found)
			outcome := s.edit(numberAt(found))
			outcome.remove(number)
			outcome.Scored = true
			outcome.Score = score
		})
		s.noteScan(number, complete)
	}
}

func (o *Outcome) keep() { *o = Outcome{InCluster: true, Cluster: o.Cluster, CutShort: o.CutShort} }

func (o *Outcome) remove(twin uint32) {
	o.keep()
	o.Removed = true
	o.Twin = twin
}

// sortCluster orders s.cluster, from a place on, from best to worst.
func (s *Searcher) sortCluster(start int) {
	sorter := spill.NewSorter[uint64](s.space.Part(16), nil)
	defer sorter.Close()
	for at := start; at < s.cluster.Len(); at++ {
		sorter.Add(uint64(s.cluster.Get(at)))
	}
	for number := range sorter.All() {
		*s.cluster.Edit(start) = uint32(number)
		start++
	}
}

// Pairs visits each row of the group with its better duplicates: the best of them, up to most.
func (s *Searcher) Pairs(most int, visit func(better, worse uint32, score float64)) {
	s.begin()
	paired := spill.NewArray[uint32](s.space.Part(32))
	defer paired.Close()
	for range s.rows.Len() {
		paired.Append(0)
	}
	for better := range uint32(s.rows.Len()) {
		s.all.remove(better)
		complete := s.all.scan(better, s.all.after(better, func(state) bool { return true }), func(worse uint32, score float64) {
			visit(better, worse, score)
			count := paired.Edit(int(worse))
			*count++
			if int(*count) == most {
				s.all.remove(worse)
			}
		})
		s.noteScan(better, complete)
	}
}

func (s *Searcher) edit(number uint32) *Outcome { return s.outcomes.Edit(int(number)) }

func (s *Searcher) noteScan(number uint32, complete bool) {
	if !complete {
		s.edit(number).CutShort = true
	}
}

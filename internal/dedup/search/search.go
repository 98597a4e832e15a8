// Package search finds the clusters in one group of rows, and decides which rows to remove.
//
// A pool is a list of rows, each of which is waiting until the search takes it out. A scan for a row finds all of its
// duplicates that are still waiting, and takes them out. To score a pair is to compute its exact similarity or
// distance. A pool scores no pair twice, so a million duplicates of the best row cost a million scores.
//
//  1. The best waiting row starts a cluster. Each member scans in turn, and the rows that it finds join the cluster.
//     The rows that the first member finds are removed as its duplicates.
//  2. The other members go into a second pool. From best to worst, each row that is still waiting is kept, and the rows
//     that it finds are removed as its duplicates.
//
// At first a scan scores every waiting row. When too many scores have failed, the pool builds an index from a
// metric.Filter, and scores only the pairs that pass it. All arrays can spill to disk, so a group may have any size.
package search

import (
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/metric"
)

// Limits are the sizes at which a search changes its method. The unit of work is one comparison of two filter codes.
// Work is counted only once a filter has been built, and it does not depend on the machine.
type Limits struct {
	// PlainRows is the number of waiting rows up to which scoring them all is cheaper than building a filter.
	PlainRows int
	// AllPairsRows is the largest pool of vectors or hashes in which all pairs are
	// compared. In a larger one a pair must share a band.
	AllPairsRows int
	// CachedBytes is the total size of codes above which one scan serves a batch of rows. See lookahead.
	CachedBytes int
	// CompleteRows is the size of the largest group that has no limit on its work.
	CompleteRows int
	// A larger group may spend Work, plus WorkPerRow for each row. After that, each scan stops after ShortScanWork.
	Work, WorkPerRow, ShortScanWork int64
}

// DefaultLimits are the limits that docs/duplicates.md describes.
var DefaultLimits = Limits{
	PlainRows: 48, AllPairsRows: 1 << 18, CachedBytes: 512 << 10, CompleteRows: 1 << 17,
	Work: 1 << 35, WorkPerRow: 1 << 13, ShortScanWork: 1 << 13,
}

// Searcher stores the values of any number of groups, and searches one group at a time. It is not safe for concurrent
// use.
type Searcher struct {
	scorer
	rows     *spill.Array[row]
	outcomes *spill.Array[Outcome]
	// cluster holds the members of the current cluster, in the order in which they were found.
	cluster *spill.Array[uint32]
	// all is the pool of the whole group, and undecided is the second pool, for the members of one cluster.
	all, undecided *pool
}

type row struct {
	value       Value
	isReference bool
}

// Outcome is the result of a search for one row. Rows are numbered from 0 in the order in which they were added.
type Outcome struct {
	// InCluster is false for a row that has no duplicate. Otherwise Cluster is the member that identifies its cluster.
	InCluster bool
	// Removed rows have a Twin, which is the best kept row that they are a duplicate of, unless Scored is false.
	Removed bool
	// Scored is false if a transitive search named the cluster's best row as the twin without comparing the two.
	Scored bool
	// CutShort is true if the limit on work stopped this row's scan early.
	CutShort      bool
	Cluster, Twin uint32
	Score         float64
}

// New returns a Searcher, which must be closed. The search calls checkpoint often, and checkpoint may panic to stop it.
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
func (s *Searcher) StartGroup() {
	s.preparer = nil
	s.rows.Reset()
}

// Add appends a row to the group. Rows must be added from best to worst, with the references first. References are
// always kept, and two references are never compared.
func (s *Searcher) Add(value Value, isReference bool) { s.rows.Append(row{value, isReference}) }

// Outcome returns the result of the last search for a row.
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

// Decide removes each row that is a duplicate of a better, kept row. If transitive is true, it instead keeps only the
// references of each cluster, or the best row of a cluster that has none.
func (s *Searcher) Decide(transitive bool) {
	s.begin()
	for number := range uint32(s.rows.Len()) {
		// A reference never starts a cluster. Most references have no duplicate among the new rows, and so cost no
		// scan.
		if s.all.isWaiting(number) && !s.rows.Get(int(number)).isReference {
			s.decideCluster(number, transitive)
		}
	}
}

// DecideAgainst removes only the duplicates of references. Each cluster is one reference and the rows that it removes.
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
	directDuplicates, hasReference := s.findCluster(first)
	if s.cluster.Len() == 1 {
		return
	}
	s.edit(first).InCluster = true
	s.edit(first).Cluster = first
	if hasReference {
		// A reference is better than the first member, so the removals that findCluster recorded must be decided again.
		s.removeAmong(0, transitive)
	} else if decided := 1 + directDuplicates; !transitive && decided < s.cluster.Len() {
		s.removeAmong(decided, false)
	}
}

// findCluster collects a cluster by breadth-first search, and provisionally marks every member as removed in favour of
// the first. It returns the number of direct duplicates of the first member, which follow it in s.cluster.
func (s *Searcher) findCluster(first uint32) (directDuplicates int, hasReference bool) {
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
				directDuplicates++
			}
			*s.edit(found) = outcome
		})
		s.noteScan(member, complete)
	}
	return directDuplicates, hasReference
}

// upcoming returns the rows that will probably scan next: s.cluster[start:], then the rows that may start new clusters.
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

// removeAmong decides which of the members s.cluster[start:] to keep, and replaces their provisional outcomes.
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

// sortCluster sorts s.cluster[start:] from best to worst.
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

func (s *Searcher) edit(number uint32) *Outcome { return s.outcomes.Edit(int(number)) }

func (s *Searcher) noteScan(number uint32, complete bool) {
	if !complete {
		s.edit(number).CutShort = true
	}
}

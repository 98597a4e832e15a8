package output

import (
	"cmp"
	"slices"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// Sample is some of Count removals. Earliest holds those whose rows come first, which are cheap to read together.
type Sample struct {
	Count            int64
	Random, Earliest []Removal
}

const randomForEarliest = 6

func (s *Sample) add(r Removal, most int) {
	s.Count++
	s.Random = keepBest(s.Random, r, most, byHash)
	s.Earliest = keepBest(s.Earliest, r, most/randomForEarliest, byLaterRow)
}

func (s *Sample) merge(other *Sample, most int) {
	s.Count += other.Count
	s.Random = mergeBest(s.Random, other.Random, most, byHash)
	s.Earliest = mergeBest(s.Earliest, other.Earliest, most/randomForEarliest, byLaterRow)
}

// keepBest inserts an item in a sorted list of at most so many.
func keepBest[T any](best []T, item T, most int, compare func(a, b T) int) []T {
	if len(best) == most && compare(item, best[most-1]) >= 0 {
		return best
	}
	at, _ := slices.BinarySearchFunc(best, item, compare)
	return slices.Insert(best[:min(len(best), most-1)], at, item)
}

func byHash(a, b Removal) int {
	hash := func(e Example) uint64 { return portable.Mix(uint64(e.Row)<<32 ^ uint64(e.ValueBytes)) }
	return cmp.Or(cmp.Compare(hash(a.Row), hash(b.Row)), byPosition(a.Row, b.Row))
}

func byLaterRow(a, b Removal) int {
	later := func(r Removal) Example {
		if byPosition(r.Row, r.Twin) < 0 {
			return r.Twin
		}
		return r.Row
	}
	return cmp.Or(byPosition(later(a), later(b)), byPosition(a.Row, b.Row))
}

func mergeBest[T any](best, others []T, most int, compare func(a, b T) int) []T {
	for _, item := range others {
		best = keepBest(best, item, most, compare)
	}
	return best
}

package deduplicate

import (
	"cmp"

	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/report"
)

// sample holds some of Count removals. Earliest holds those nearest to the start of the corpus, which are cheap to read together.
type sample struct {
	Count            int64
	Random, Earliest []removal
}

const randomForEarliest = 6

func (s *sample) add(r removal, limit int) {
	s.Count++
	s.Random = report.KeepBest(s.Random, r, limit, byHash)
	s.Earliest = report.KeepBest(s.Earliest, r, limit/randomForEarliest, byLaterRow)
}

func (s *sample) merge(other *sample, limit int) {
	s.Count += other.Count
	s.Random = mergeBest(s.Random, other.Random, limit, byHash)
	s.Earliest = mergeBest(s.Earliest, other.Earliest, limit/randomForEarliest, byLaterRow)
}

func byHash(a, b removal) int {
	hash := func(e report.Example) uint64 { return portable.Mix(uint64(e.Row)<<32 ^ uint64(e.ValueBytes)) }
	return cmp.Or(cmp.Compare(hash(a.Row), hash(b.Row)), byPosition(a.Row, b.Row))
}

func byLaterRow(a, b removal) int {
	later := func(r removal) report.Example {
		if byPosition(r.Row, r.Twin) < 0 {
			return r.Twin
		}
		return r.Row
	}
	return cmp.Or(byPosition(later(a), later(b)), byPosition(a.Row, b.Row))
}

func mergeBest[T any](best, others []T, limit int, compare func(a, b T) int) []T {
	for _, item := range others {
		best = report.KeepBest(best, item, limit, compare)
	}
	return best
}

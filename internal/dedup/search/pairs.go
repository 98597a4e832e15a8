package search

import (
	"github.com/neardup/neardup/internal/engine/spill"
)

// Pairs calls visit for pairs of duplicates. It pairs each row with up to maxPerRow better rows, the best ones first.
func (s *Searcher) Pairs(maxPerRow int, visit func(better, worse uint32, score float64)) {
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
			if int(*count) == maxPerRow {
				s.all.remove(worse)
			}
		})
		s.noteScan(better, complete)
	}
}

// FewPairs calls visit for every pair of duplicates in which at least one row scans, and reports whether it finished.
// It gives up, at the end of a scan, once it has found more than limit pairs. If isAcross is set, it leaves out the
// pairs in which both rows scan.
func (s *Searcher) FewPairs(scans func(number uint32) bool, isAcross bool, limit int, visit func(better, worse uint32, score float64)) bool {
	s.begin()
	count := uint32(s.rows.Len())
	from := func(first uint32) rowSequence {
		return func(yield func(uint32) bool) {
			for number := first; number < count && (!scans(number) || yield(number)); {
				number++
			}
		}
	}
	if isAcross {
		for number := range from(0) {
			s.all.remove(number)
		}
	}
	for number := range from(0) {
		s.all.remove(number)
		s.noteScan(number, s.all.scan(number, from(number+1), func(found uint32, score float64) {
			limit--
			visit(min(number, found), max(number, found), score)
		}))
		if limit < 0 {
			return false
		}
	}
	return true
}

package spill

import (
	"cmp"
	"slices"
	"sort"

	"github.com/neardup/neardup/internal/engine/record"
)

// run is sorted records: the next few in memory, and the rest in the sorter's file.
type run[T any] struct {
	next, buffer []T
	offset, end  int64
}

// startMerge gives each run an equal buffer, in half of the memory. The other half is for the batch.
func (s *Sorter[T]) startMerge() {
	each := max(s.capacity/(2*len(s.runs)), 1)
	all := each * len(s.runs)
	memory := slices.Grow(s.added, 2*all)[:2*all]
	for i, r := range s.runs {
		r.buffer = memory[i*each : (i+1)*each]
	}
	s.added = memory[all:all]
}

// mergeBatch returns the next records in order, or none after the last.
//
// No record still in the file comes before the earliest end of a buffer, so all up to
// that can be taken and sorted at once. That is several times faster than a heap.
func (s *Sorter[T]) mergeBatch() []T {
	for _, r := range s.runs {
		if len(r.next) == 0 {
			s.refill(r)
		}
	}
	s.runs = slices.DeleteFunc(s.runs, func(r *run[T]) bool { return len(r.next) == 0 })
	if len(s.runs) == 0 {
		return nil
	}
	last := func(r *run[T]) T { return r.next[len(r.next)-1] }
	bound := last(slices.MinFunc(s.runs, func(a, b *run[T]) int { return s.compare(last(a), last(b)) }))

	batch := s.added[:0]
	for _, r := range s.runs {
		count := sort.Search(len(r.next), func(i int) bool { return s.compare(r.next[i], bound) > 0 })
		batch = append(batch, r.next[:count]...)
		r.next = r.next[count:]
	}
	s.grouper.Sort(batch, s.tie)
	return batch
}

func (s *Sorter[T]) refill(r *run[T]) {
	r.next = r.buffer[:min(len(r.buffer), int(r.end-r.offset)/record.Size[T]())]
	if data := record.Bytes(r.next); len(data) > 0 {
		s.file.ReadAt(data, r.offset)
		r.offset += int64(len(data))
	}
}

func (s *Sorter[T]) compare(a, b T) int {
	order := cmp.Compare(record.Key(&a), record.Key(&b))
	if order == 0 && s.tie != nil {
		return s.tie(a, b)
	}
	return order
}

package spill

import (
	"cmp"
	"slices"
	"sort"

	"github.com/neardup/neardup/internal/engine/record"
)

// chunk is a sorted chunk during the merge. Its next records are in memory, and the rest are in the sorter's file.
type chunk[T any] struct {
	next, buffer []T
	offset, end  int64
}

// startMerge divides half of the memory equally among the chunks' buffers. The other half holds the merged batch.
func (s *Sorter[T]) startMerge() {
	each := max(s.capacity/(2*len(s.chunks)), 1)
	all := each * len(s.chunks)
	memory := slices.Grow(s.added, 2*all)[:2*all]
	for i, c := range s.chunks {
		c.buffer = memory[i*each : (i+1)*each]
	}
	s.added = memory[all:all]
}

// mergeBatch returns the next records in order, or none when all have been returned.
//
// The bound is the smallest of the chunks' last buffered records. No record that is still in the file sorts before it,
// so all records up to the bound can be taken and sorted together. That is several times faster than a heap.
func (s *Sorter[T]) mergeBatch() []T {
	for _, c := range s.chunks {
		if len(c.next) == 0 {
			s.refill(c)
		}
	}
	s.chunks = slices.DeleteFunc(s.chunks, func(c *chunk[T]) bool { return len(c.next) == 0 })
	if len(s.chunks) == 0 {
		return nil
	}
	last := func(c *chunk[T]) T { return c.next[len(c.next)-1] }
	bound := last(slices.MinFunc(s.chunks, func(a, b *chunk[T]) int { return s.compare(last(a), last(b)) }))

	batch := s.added[:0]
	for _, c := range s.chunks {
		count := sort.Search(len(c.next), func(i int) bool { return s.compare(c.next[i], bound) > 0 })
		batch = append(batch, c.next[:count]...)
		c.next = c.next[count:]
	}
	s.grouper.Sort(batch, s.tie)
	return batch
}

func (s *Sorter[T]) refill(c *chunk[T]) {
	c.next = c.buffer[:min(len(c.buffer), int(c.end-c.offset)/record.Size[T]())]
	if data := record.Bytes(c.next); len(data) > 0 {
		s.file.ReadAt(data, c.offset)
		c.offset += int64(len(data))
	}
}

func (s *Sorter[T]) compare(a, b T) int {
	order := cmp.Compare(record.Key(&a), record.Key(&b))
	if order == 0 && s.tie != nil {
		return s.tie(a, b)
	}
	return order
}

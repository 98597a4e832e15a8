package spill

import (
	"cmp"
	"iter"
	"slices"
	"sort"

	"github.com/neardup/neardup/internal/engine/record"
)

// Sorter is an external merge sort. Records are added, and then read once in order of their keys. Whenever the memory
// is full, its records are written to a scratch file as a sorted chunk. Reading merges the chunks.
type Sorter[T any] struct {
	tie        func(a, b T) int
	hasTwoKeys bool
	capacity   int
	added      []T
	grouper    record.Grouper[T]

	file      File
	fileBytes int64
	chunks    []*chunk[T]

	reading bool
	// next holds the records that are in order and unread.
	next []T
}

// NewSorter returns a Sorter, which must be closed. Unless it is nil, tie orders records of equal keys.
func NewSorter[T any](space Space, tie func(a, b T) int) *Sorter[T] {
	// The radix sort needs a buffer as large as the records.
	capacity := max(int(space.Bytes)/record.Size[T]()/2, 16)
	return &Sorter[T]{tie: tie, capacity: capacity, file: File{Dir: space.Dir}}
}

// ByTwoKeys makes the 64 bits after the key order the records of equal keys. It must be called before the first Add.
func (s *Sorter[T]) ByTwoKeys() *Sorter[T] {
	s.tie, s.hasTwoKeys = func(a, b T) int { return cmp.Compare(record.SecondKey(&a), record.SecondKey(&b)) }, true
	return s
}

func (s *Sorter[T]) sort(records []T) {
	if s.hasTwoKeys {
		s.grouper.SortTwice(records)
	} else {
		s.grouper.Sort(records, s.tie)
	}
}

// Close frees the memory and the file.
func (s *Sorter[T]) Close() {
	s.file.Close()
	*s = Sorter[T]{reading: true}
}

// Add adds records. It must not be called once reading has begun.
func (s *Sorter[T]) Add(records ...T) {
	for len(records) > 0 {
		if len(s.added) == s.capacity {
			s.writeChunk()
		}
		count := min(len(records), s.capacity-len(s.added))
		// Growing with append would take many small steps, and would exceed the capacity.
		if needed := len(s.added) + count; needed > cap(s.added) {
			s.added = append(make([]T, 0, min(max(needed, 2*len(s.added)), s.capacity)), s.added...)
		}
		s.added = append(s.added, records[:count]...)
		records = records[count:]
	}
}

func (s *Sorter[T]) writeChunk() {
	s.sort(s.added)
	data := record.Bytes(s.added)
	s.file.WriteAt(data, s.fileBytes)
	s.chunks = append(s.chunks, &chunk[T]{offset: s.fileBytes, end: s.fileBytes + int64(len(data))})
	s.fileBytes += int64(len(data))
	s.added = s.added[:0]
}

// Peek returns the next record, which is valid until Skip, or nil after the last.
func (s *Sorter[T]) Peek() *T {
	if len(s.next) == 0 {
		s.readMore()
	}
	if len(s.next) == 0 {
		return nil
	}
	return &s.next[0]
}

// Skip moves past the record that Peek returned.
func (s *Sorter[T]) Skip() { s.next = s.next[1:] }

// All yields the records that are left.
func (s *Sorter[T]) All() iter.Seq[T] { return s.While(func(*T) bool { return true }) }

// WithKey skips the records with lower keys, and yields those with this key.
func (s *Sorter[T]) WithKey(key uint64) iter.Seq[T] {
	return func(yield func(T) bool) {
		for next := s.Peek(); next != nil && record.Key(next) <= key; next = s.Peek() {
			r := *next
			s.Skip()
			if record.Key(&r) == key && !yield(r) {
				return
			}
		}
	}
}

// While yields the next records for as long as they meet a condition.
func (s *Sorter[T]) While(condition func(*T) bool) iter.Seq[T] {
	return func(yield func(T) bool) {
		for next := s.Peek(); next != nil && condition(next); next = s.Peek() {
			r := *next
			s.Skip()
			if !yield(r) {
				return
			}
		}
	}
}

// SkipKey skips the records with this key or a lower one.
func (s *Sorter[T]) SkipKey(key uint64) {
	for next := s.Peek(); next != nil && record.Key(next) <= key; next = s.Peek() {
		s.Skip()
	}
}

// Find skips the records with lower keys, and consumes and returns the first one with this key.
func (s *Sorter[T]) Find(key uint64) (r T, found bool) {
	for r := range s.WithKey(key) {
		return r, true
	}
	return r, false
}

func (s *Sorter[T]) readMore() {
	isFirst := !s.reading
	s.reading = true
	switch {
	case isFirst && len(s.chunks) == 0:
		s.sort(s.added)
		s.grouper = record.Grouper[T]{}
		s.next = s.added
	case isFirst:
		s.writeChunk()
		s.startMerge()
		s.next = s.mergeBatch()
	case len(s.chunks) > 0:
		s.next = s.mergeBatch()
	}
}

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
	s.sort(batch)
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

package spill

import (
	"iter"
	"slices"

	"github.com/neardup/neardup/internal/engine/record"
)

// Sorter is an external merge sort: records are added, and then read once in order
// of their keys.
type Sorter[T any] struct {
	tie      func(a, b T) int
	capacity int
	added    []T
	grouper  record.Grouper[T]

	file      File
	fileBytes int64
	// runs is a heap by next record once reading has begun.
	runs    []*run[T]
	reading bool
}

// run is sorted records: the next few in memory, and the rest in the file.
type run[T any] struct {
	next, buffer []T
	offset, end  int64
}

// NewSorter returns a Sorter, which must be closed. Unless it is nil, tie orders records of equal keys.
func NewSorter[T any](space Space, tie func(a, b T) int) *Sorter[T] {
	// A radix sort needs its records twice.
	capacity := max(int(space.Bytes)/record.Size[T]()/2, 16)
	return &Sorter[T]{tie: tie, capacity: capacity, file: File{Dir: space.Dir}}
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
			s.writeRun()
		}
		count := min(len(records), s.capacity-len(s.added))
		if needed := len(s.added) + count; needed > cap(s.added) { // append would grow in small steps, and past the capacity
			s.added = append(make([]T, 0, min(max(needed, 2*len(s.added)), s.capacity)), s.added...)
		}
		s.added = append(s.added, records[:count]...)
		records = records[count:]
	}
}

func (s *Sorter[T]) writeRun() {
	s.grouper.Sort(s.added, s.tie)
	data := record.Bytes(s.added)
	s.file.WriteAt(data, s.fileBytes)
	s.runs = append(s.runs, &run[T]{offset: s.fileBytes, end: s.fileBytes + int64(len(data))})
	s.fileBytes += int64(len(data))
	s.added = s.added[:0]
}

// Peek returns the next record, which is valid until Skip, or nil after the last.
func (s *Sorter[T]) Peek() *T {
	if !s.reading {
		s.beginReading()
	}
	if len(s.runs) == 0 {
		return nil
	}
	return &s.runs[0].next[0]
}

// Skip moves past the record that Peek returned.
func (s *Sorter[T]) Skip() {
	first := s.runs[0]
	first.next = first.next[1:]
	if len(first.next) == 0 {
		s.refill(first)
	}
	if len(first.next) == 0 {
		last := len(s.runs) - 1
		s.runs[0] = s.runs[last]
		s.runs = s.runs[:last]
	}
	s.siftDown()
}

// All yields the records that are left.
func (s *Sorter[T]) All() iter.Seq[T] { return s.While(func(*T) bool { return true }) }

// WithKey passes over the records of lower keys, and yields those of this one.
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

// SkipKey passes over the records of this key, and of lower ones.
func (s *Sorter[T]) SkipKey(key uint64) {
	for next := s.Peek(); next != nil && record.Key(next) <= key; next = s.Peek() {
		s.Skip()
	}
}

// Find passes over the records of lower keys, and returns the first of this one.
func (s *Sorter[T]) Find(key uint64) (r T, found bool) {
	for r := range s.WithKey(key) {
		return r, true
	}
	return r, false
}

func (s *Sorter[T]) beginReading() {
	s.reading = true
	if len(s.runs) > 0 {
		s.writeRun()
		s.shareMemory()
	} else if len(s.added) > 0 {
		s.grouper.Sort(s.added, s.tie)
		s.runs = []*run[T]{{next: s.added}}
	}
	s.grouper = record.Grouper[T]{}
}

// shareMemory gives each run an equal buffer, and fills it.
func (s *Sorter[T]) shareMemory() {
	each := max(s.capacity/len(s.runs), 1)
	memory := slices.Grow(s.added, each*len(s.runs))
	for i, r := range s.runs {
		r.buffer = memory[i*each : (i+1)*each]
		s.refill(r)
	}
	// A sorted list is a heap.
	slices.SortFunc(s.runs, s.compare)
}

func (s *Sorter[T]) refill(r *run[T]) {
	r.next = r.buffer[:min(len(r.buffer), int(r.end-r.offset)/record.Size[T]())]
	if data := record.Bytes(r.next); len(data) > 0 {
		s.file.ReadAt(data, r.offset)
		r.offset += int64(len(data))
	}
}

func (s *Sorter[T]) compare(a, b *run[T]) int {
	keyA, keyB := record.Key(&a.next[0]), record.Key(&b.next[0])
	switch {
	case keyA < keyB:
		return -1
	case keyA > keyB:
		return 1
	case s.tie != nil:
		return s.tie(a.next[0], b.next[0])
	}
	return 0
}

// siftDown restores the heap after a change to its first run.
func (s *Sorter[T]) siftDown() {
	for parent, child := 0, 1; child < len(s.runs); parent, child = child, 2*child+1 {
		if child+1 < len(s.runs) && s.compare(s.runs[child+1], s.runs[child]) < 0 {
			child++
		}
		if s.compare(s.runs[parent], s.runs[child]) <= 0 {
			return
		}
		s.runs[parent], s.runs[child] = s.runs[child], s.runs[parent]
	}
}

package spill

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/neardup/neardup/internal/engine/record"
)

// pageBytes is small enough for a random access, and large enough for a scan.
const pageBytes = 16 << 10

var freePages = sync.Pool{New: func() any { return new([pageBytes]byte) }}

// Array is a growing list of records. Its memory is a direct-mapped cache of the pages of a scratch file. The file is
// not created as long as all pages fit in memory.
//
// A slice or pointer that a method returns is valid until the next call to the array.
type Array[T any] struct {
	length int
	// A page holds 2^shift records.
	shift    uint
	slots    []slot[T]
	maxSlots int
	store    pageStore
	// pagesBegun counts the pages that have ever held records. Each of them is in a slot or in the file.
	pagesBegun int
}

type slot[T any] struct {
	page    int
	changed bool
	records []T
	memory  *[pageBytes]byte
}

// NewArray returns an empty array, which must be closed.
func NewArray[T any](space Space) *Array[T] {
	return &Array[T]{
		shift:    uint(bits.Len(uint(pageBytes/record.Size[T]())) - 1),
		maxSlots: max(int(space.Bytes/pageBytes), 1),
		store:    &fixedPages{File{Dir: space.Dir}},
	}
}

// NewLog returns an array for records that are only appended. Its scratch file is compressed if the data compresses
// well.
func NewLog[T any](space Space) *Array[T] {
	a := NewArray[T](space)
	a.store = &compressedPages{File: File{Dir: space.Dir}}
	return a
}

// Len returns the number of records.
func (a *Array[T]) Len() int { return a.length }

// Reset empties the array and keeps its memory.
func (a *Array[T]) Reset() { a.length = 0 }

// Truncate keeps only the first records.
func (a *Array[T]) Truncate(length int) { a.length = min(a.length, length) }

// Close frees the memory and the file.
func (a *Array[T]) Close() {
	for _, s := range a.slots {
		freePages.Put(s.memory)
	}
	a.slots = nil
	a.store.Close()
}

// Get returns a record.
func (a *Array[T]) Get(i int) T { return a.slotOf(i).records[a.inPage(i)] }

// Edit returns a pointer through which a record may be changed.
func (a *Array[T]) Edit(i int) *T {
	s := a.slotOf(i)
	s.changed = true
	return &s.records[a.inPage(i)]
}

// Append adds a record.
func (a *Array[T]) Append(r T) {
	a.length++
	*a.Edit(a.length - 1) = r
}

// AppendAll adds records.
func (a *Array[T]) AppendAll(records []T) {
	a.length += len(records)
	a.Write(a.length-len(records), records)
}

// Write overwrites records, beginning at index start. The given slice must not point into the array's own memory.
func (a *Array[T]) Write(start int, records []T) {
	for len(records) > 0 {
		s := a.slotOf(start)
		s.changed = true
		copied := copy(s.records[a.inPage(start):], records)
		start += copied
		records = records[copied:]
	}
}

// Run returns the records from start up to end, or only up to the end of start's page if that comes first.
func (a *Array[T]) Run(start, end int) []T {
	rest := a.slotOf(start).records[a.inPage(start):]
	return rest[:min(len(rest), end-start)]
}

// AppendTo appends the records from start up to end to dst.
func (a *Array[T]) AppendTo(dst []T, start, end int) []T {
	dst = slices.Grow(dst, end-start)
	for start < end {
		part := a.Run(start, end)
		dst = append(dst, part...)
		start += len(part)
	}
	return dst
}

// Slice returns the records from start up to end. It joins them in *buffer if they span pages.
func (a *Array[T]) Slice(start, end int, buffer *[]T) []T {
	if start == end {
		return nil
	}
	if part := a.Run(start, end); len(part) == end-start {
		return part
	}
	*buffer = a.AppendTo((*buffer)[:0], start, end)
	return *buffer
}

func (a *Array[T]) inPage(i int) int { return i & (1<<(a.shift&63) - 1) }

func (a *Array[T]) slotOf(i int) *slot[T] {
	if uint(i) >= uint(a.length) {
		panic("spill: index out of range")
	}
	page := i >> (a.shift & 63)
	if page < len(a.slots) && a.slots[page].page == page {
		return &a.slots[page]
	}
	return a.load(page)
}

// load brings a page into its slot. It relies on pages being first used in order, which appending ensures.
func (a *Array[T]) load(page int) *slot[T] {
	at := page % a.maxSlots
	if at == len(a.slots) {
		memory := freePages.Get().(*[pageBytes]byte)
		a.slots = append(a.slots, slot[T]{page: page, records: record.View[T](memory[:])[:1<<a.shift], memory: memory})
	}
	s := &a.slots[at]
	if s.page != page {
		data := record.Bytes(s.records)
		if s.changed {
			a.store.write(s.page, data)
		}
		if page < a.pagesBegun {
			a.store.read(page, data)
		}
		s.page = page
		s.changed = false
	}
	a.pagesBegun = max(a.pagesBegun, page+1)
	return s
}

// pageStore holds the pages of an array that are not in memory. All pages have the same size.
type pageStore interface {
	write(page int, data []byte)
	read(page int, data []byte)
	Close()
}

// fixedPages keeps each page at its own place in a file.
type fixedPages struct{ File }

func (p *fixedPages) write(page int, data []byte) { p.WriteAt(data, int64(page*len(data))) }
func (p *fixedPages) read(page int, data []byte)  { p.ReadAt(data, int64(page*len(data))) }

// compressedPages appends each page to a file, so a page that is written again takes additional space.
type compressedPages struct {
	File
	size       int64
	extents    []extent
	compressor Compressor
	buffer     []byte
}

type extent struct {
	offset       int64
	length       int32
	isCompressed bool
}

func (p *compressedPages) write(page int, data []byte) {
	stored, isCompressed := p.compressor.Compress(data)
	p.WriteAt(stored, p.size)
	if missing := page + 1 - len(p.extents); missing > 0 {
		p.extents = append(p.extents, make([]extent, missing)...)
	}
	p.extents[page] = extent{offset: p.size, length: int32(len(stored)), isCompressed: isCompressed}
	p.size += int64(len(stored))
}

func (p *compressedPages) read(page int, data []byte) {
	at := p.extents[page]
	if !at.isCompressed {
		p.ReadAt(data, at.offset)
		return
	}
	p.buffer = slices.Grow(p.buffer[:0], int(at.length))[:at.length]
	p.ReadAt(p.buffer, at.offset)
	p.Decompress(data, p.buffer)
}

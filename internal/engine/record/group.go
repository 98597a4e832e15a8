package record

import (
	"iter"
	"math/bits"
	"slices"
	"unsafe"
)

// Key returns the first 64 bits of a record.
func Key[T any](r *T) uint64 { return *(*uint64)(unsafe.Pointer(r)) }

// Grouper brings records with equal keys together. It reuses its memory between calls.
type Grouper[T any] struct {
	buffer []T
	// seen has two bits for each hash of a key: one for "seen at least once" and one for "seen at least twice".
	seen []uint64
}

// Sort orders records by key. Unless it is nil, tie orders those of equal keys.
func (g *Grouper[T]) Sort(records []T, tie func(a, b T) int) {
	g.buffer = slices.Grow(g.buffer[:0], len(records))[:len(records)]
	radixSort(records, g.buffer)
	if tie == nil {
		return
	}
	for equal := range equalKeys(records) {
		if len(equal) > 1 {
			slices.SortFunc(equal, tie)
		}
	}
}

// SortTwice orders records by key, and those of equal keys by their next 64 bits. For many equal keys it is much faster than a tie.
func (g *Grouper[T]) SortTwice(records []T) {
	swap := func(records []T) {
		for i := range records {
			keys := (*[2]uint64)(unsafe.Pointer(&records[i]))
			keys[0], keys[1] = keys[1], keys[0]
		}
	}
	for equal := range g.Groups(records) {
		if len(equal) > 1 {
			swap(equal)
			radixSort(equal, g.buffer[:len(equal)])
			swap(equal)
		}
	}
}

// SecondKey returns the 64 bits of a record that follow its key.
func SecondKey[T any](r *T) uint64 { return (*[2]uint64)(unsafe.Pointer(r))[1] }

// Groups sorts records and yields each range of equal keys. The order within a range is not defined.
func (g *Grouper[T]) Groups(records []T) iter.Seq[[]T] {
	g.Sort(records, nil)
	return equalKeys(records)
}

func equalKeys[T any](records []T) iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		for start := 0; start < len(records); {
			end := start + 1
			for end < len(records) && Key(&records[end]) == Key(&records[start]) {
				end++
			}
			if !yield(records[start:end]) {
				return
			}
			start = end
		}
	}
}

// DropMostSingles filters records in place. It keeps every record whose key occurs more than once, and a few others
// whose hashes collide. It is much faster than sorting.
func (g *Grouper[T]) DropMostSingles(records []T) []T {
	width := max(bits.Len(uint(len(records)))+2, 5)
	words := 1 << (width - 5)
	shift := (64 - width) & 63
	g.seen = slices.Grow(g.seen[:0], words)[:words]
	seen := g.seen
	clear(seen)
	const odd = 0xd6e8feb86659fd93
	for i := range records {
		at := Key(&records[i]) * odd >> shift
		once := uint64(1) << (at % 32)
		seen[at/32] |= once | seen[at/32]&once<<32
	}
	kept := 0
	for i := range records {
		at := Key(&records[i]) * odd >> shift
		records[kept] = records[i]
		kept += int(seen[at/32] >> (32 + at%32) & 1)
	}
	return records[:kept]
}

// radixSort distributes records into bins by the highest bits in which their keys differ, and then sorts each bin.
func radixSort[T any](records, buffer []T) {
	if len(records) <= 16 {
		insertionSort(records)
		return
	}
	var differing uint64
	for i := range records {
		differing |= Key(&records[i]) ^ Key(&records[0])
	}
	if differing == 0 {
		return
	}
	const maxBits = 10
	width := min(bits.Len(uint(len(records)))-1, maxBits)
	shift := max(bits.Len64(differing)-width, 0) & 63
	mask := uint64(1<<width-1) & (1<<maxBits - 1)

	var ends [1 << maxBits]uint32
	for i := range records {
		ends[Key(&records[i])>>shift&mask]++
	}
	var sum uint32
	for bin, count := range ends[:1<<width] {
		ends[bin] = sum
		sum += count
	}
	for i := range records {
		end := &ends[Key(&records[i])>>shift&mask]
		buffer[*end] = records[i]
		*end++
	}
	copy(records, buffer)
	var start uint32
	for _, end := range ends[:1<<width] {
		if end-start > 16 {
			radixSort(records[start:end], buffer[start:end])
		} else if end-start > 1 {
			insertionSort(records[start:end])
		}
		start = end
	}
}

func insertionSort[T any](records []T) {
	for i := 1; i < len(records); i++ {
		for j := i; j > 0 && Key(&records[j]) < Key(&records[j-1]); j-- {
			records[j], records[j-1] = records[j-1], records[j]
		}
	}
}

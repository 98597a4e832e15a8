package record

import (
	"cmp"
	"iter"
	"math/bits"
	"slices"
	"unsafe"
)

func key[T any](r *T) uint64 { return *(*uint64)(unsafe.Pointer(r)) }

// scatter differs from Partition's hash, whose high bits are alike within a partition.
func scatter(key uint64) uint64 { return (key ^ key>>32) * 0x9e3779b97f4a7c15 }

// Grouper brings records with equal keys together, and reuses its memory.
type Grouper[T any] struct {
	spare []T
	// seen has two bits for each hash of a key, for having been seen once and twice.
	seen []uint64
}

// Groups reorders records and yields each run of equal keys. Neither the order of
// the runs nor the order within one is defined.
func (g *Grouper[T]) Groups(records []T) iter.Seq[[]T] {
	g.spare = slices.Grow(g.spare[:0], len(records))[:len(records)]
	arrange(records, g.spare, 0)
	return func(yield func([]T) bool) {
		for start := 0; start < len(records); {
			end := start + 1
			for end < len(records) && key(&records[end]) == key(&records[start]) {
				end++
			}
			if !yield(records[start:end]) {
				return
			}
			start = end
		}
	}
}

// Repeated is like Groups, but yields only runs of two or more, and overwrites
// records. It is much faster when most keys occur once.
func (g *Grouper[T]) Repeated(records []T) iter.Seq[[]T] {
	groups := g.Groups(g.dropMostSingles(records))
	return func(yield func([]T) bool) {
		for group := range groups {
			if len(group) > 1 && !yield(group) {
				return
			}
		}
	}
}

func (g *Grouper[T]) dropMostSingles(records []T) []T {
	width := max(bits.Len(uint(len(records)))+2, 5)
	words, shift := 1<<(width-5), (64-width)&63
	g.seen = slices.Grow(g.seen[:0], words)[:words]
	seen := g.seen
	clear(seen)
	const odd = 0xd6e8feb86659fd93 // other than scatter's, whose high bits arrange needs
	for i := range records {
		at := key(&records[i]) * odd >> shift
		once := uint64(1) << (at % 32)
		seen[at/32] |= once | seen[at/32]&once<<32
	}
	kept := 0
	for i := range records {
		at := key(&records[i]) * odd >> shift
		records[kept] = records[i]
		kept += int(seen[at/32] >> (32 + at%32) & 1)
	}
	return records[:kept]
}

// arrange is a radix sort on the scattered key, from its high bits, of which used are done.
func arrange[T any](records, spare []T, used int) {
	if len(records) <= 12 {
		for i := 1; i < len(records); i++ {
			for j := i; j > 0 && key(&records[j]) < key(&records[j-1]); j-- {
				records[j], records[j-1] = records[j-1], records[j]
			}
		}
		return
	}
	same := 1
	for same < len(records) && key(&records[same]) == key(&records[0]) {
		same++
	}
	if same == len(records) {
		return
	}
	if used > 48 {
		slices.SortFunc(records, func(a, b T) int { return cmp.Compare(key(&a), key(&b)) })
		return
	}
	const mostBits = 10
	width := min(bits.Len(uint(len(records)))-1, mostBits)
	var ends [1 << mostBits]int
	up, down := used&63, (64-width)&63
	for i := range records {
		ends[scatter(key(&records[i]))<<up>>down%(1<<mostBits)]++
	}
	sum := 0
	for bin, count := range ends[:1<<width] {
		ends[bin], sum = sum, sum+count
	}
	for i := range records {
		end := &ends[scatter(key(&records[i]))<<up>>down%(1<<mostBits)]
		spare[*end] = records[i]
		*end++
	}
	copy(records, spare)
	start := 0
	for _, end := range ends[:1<<width] {
		if end-start > 2 {
			arrange(records[start:end], spare[start:end], used+width)
		}
		start = end
	}
}

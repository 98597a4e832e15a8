// Package verify computes exact similarities and distances. LSH only proposes candidate pairs, so check each pair with
// one of these functions before you treat it as a duplicate.
package verify

import (
	"math/bits"
	"slices"
	"sync"
)

// Set is a list of distinct shingle hashes. Any order is correct, but text order is fastest, because near copies then
// share long sequences.
type Set []uint64

var matchers = sync.Pool{New: func() any { return new(Matcher) }}

// NewSet returns the distinct shingles in new memory. They must be well-mixed hashes.
func NewSet(shingles []uint64) Set {
	m := matchers.Get().(*Matcher)
	defer matchers.Put(m)
	return m.AppendSet(nil, shingles)
}

// Jaccard returns the size of the intersection over the size of the union, or 0 if both are empty.
func Jaccard(a, b Set) float64 {
	m := matchers.Get().(*Matcher)
	defer matchers.Put(m)
	m.Load(a)
	similarity, _ := m.Match(b, 0)
	return similarity
}

// Matcher compares one set with many, without allocating. The zero value is ready to use. It is not safe for concurrent
// use.
type Matcher struct {
	loaded Set
	// slots is an open-addressed table of positions in loaded. They count from 1,
	// so that clearing the table empties it.
	slots []uint32
}

// emptySlots resizes and clears the table. A sparse table has fewer collisions, and so fewer mispredicted branches, but
// for a large set it matters more that the table fits in the cache.
func (m *Matcher) emptySlots(count int) []uint32 {
	size := 2 << bits.Len(uint(count))
	if count < 1<<14 {
		size *= 4
	}
	m.slots = slices.Grow(m.slots[:0], size)[:size]
	clear(m.slots)
	return m.slots
}

// AppendSet appends the distinct shingles to dst, and leaves them loaded. dst may be shingles[:0].
func (m *Matcher) AppendSet(dst Set, shingles []uint64) Set {
	slots := m.emptySlots(len(shingles))
	mask := uint64(len(slots) - 1)
	dst = slices.Grow(dst, len(shingles))
	set := dst[len(dst) : len(dst)+len(shingles)]
	var count uint32
	for _, shingle := range shingles {
		slot := shingle & mask
		for slots[slot] != 0 && set[slots[slot]-1] != shingle {
			slot = (slot + 1) & mask
		}
		if slots[slot] == 0 {
			set[count] = shingle
			count++
			slots[slot] = count
		}
	}
	m.loaded = set[:count]
	return dst[:len(dst)+int(count)]
}

// Load makes a the set that Match compares with. It must not change while loaded.
func (m *Matcher) Load(a Set) {
	slots := m.emptySlots(len(a))
	mask := uint64(len(slots) - 1)
	for i, shingle := range a {
		slot := shingle & mask
		for slots[slot] != 0 {
			slot = (slot + 1) & mask
		}
		slots[slot] = uint32(i + 1)
	}
	m.loaded = a
}

// Match reports whether the similarity of b and the loaded set reaches the threshold, and if so returns it exactly. It
// stops as soon as the threshold is out of reach.
func (m *Matcher) Match(b Set, threshold float64) (similarity float64, ok bool) {
	a, slots := m.loaded, m.slots
	if len(a) == 0 || len(b) == 0 {
		return 0, threshold <= 0
	}
	// Rounding down only delays the stop; the exact similarity decides.
	needed := int(threshold / (1 + threshold) * float64(len(a)+len(b)))
	if needed > min(len(a), len(b)) {
		return 0, false
	}
	mask := uint64(len(slots) - 1)
	shared := len(b) // an upper bound, until all of b has been looked up
	for j := 0; j < len(b); {
		slot := b[j] & mask
		for slots[slot] != 0 && a[slots[slot]-1] != b[j] {
			slot = (slot + 1) & mask
		}
		j++
		if slots[slot] != 0 {
			// In near copies, the shingles after a shared one are usually equal too, and need no look-ups.
			j += commonPrefix(a[slots[slot]:], b[j:])
			continue
		}
		shared--
		if shared < needed {
			return 0, false
		}
	}
	similarity = float64(shared) / float64(len(a)+len(b)-shared)
	if similarity < threshold {
		return 0, false
	}
	return similarity, true
}

// commonPrefix returns the length of the common prefix of a and b.
func commonPrefix(a, b Set) int {
	n := 0
	for len(a) >= 4 && len(b) >= 4 && (a[0]^b[0])|(a[1]^b[1])|(a[2]^b[2])|(a[3]^b[3]) == 0 {
		a, b = a[4:], b[4:]
		n += 4
	}
	for i := 0; i < len(a) && i < len(b) && a[i] == b[i]; i++ {
		n++
	}
	return n
}

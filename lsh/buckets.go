package lsh

import "math/bits"

// buckets is a hash table from the keys of one band to the last entry with each key. It probes linearly from the key's
// top bits, so that growing the table writes memory sequentially.
type buckets struct {
	slots []slot
	shift uint // key >> shift is the key's first slot
	used  int
}

// slot stores its key in two halves, so that it takes 12 bytes instead of 16.
type slot struct {
	high, low uint32
	last      entry
}

// entry numbers insertions from 1, so that zeroed memory is a table of empty slots.
type entry uint32

// noEntry marks an empty slot, and the end of a chain.
const noEntry entry = 0

func (s slot) key() uint64 { return uint64(s.high)<<32 | uint64(s.low) }

func newBuckets(slots int) buckets {
	return buckets{slots: make([]slot, slots), shift: uint(64 - bits.TrailingZeros(uint(slots)))}
}

// firstProbe is the slot where the search for a key begins.
func (b *buckets) firstProbe(key uint64) *slot { return &b.slots[key>>b.shift] }

// find returns the slot that holds the key, or the empty one where it belongs.
func (b *buckets) find(key uint64) *slot {
	for i := key >> b.shift; ; i = (i + 1) & uint64(len(b.slots)-1) {
		if s := &b.slots[i]; s.last == noEntry || s.key() == key {
			return s
		}
	}
}

// swap makes e the last entry of a key, and returns the previous one.
func (b *buckets) swap(key uint64, e entry) entry {
	s := b.find(key)
	previous := s.last
	*s = slot{high: uint32(key >> 32), low: uint32(key), last: e}
	if previous == noEntry {
		b.used++
		if b.used*8 > len(b.slots)*5 { // more than 5/8 full
			b.grow()
		}
	}
	return previous
}

func (b *buckets) grow() {
	larger := newBuckets(2 * len(b.slots))
	for _, s := range b.slots {
		if s.last != noEntry {
			*larger.find(s.key()) = s
		}
	}
	b.slots, b.shift = larger.slots, larger.shift
}

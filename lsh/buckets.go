package lsh

import "math/bits"

// buckets maps the keys of one band to the last entry that has each. It probes
// linearly from the key's top bits, so that growing writes memory in order.
type buckets struct {
	slots []slot
	shift uint
	used  int
}

// A slot splits its key so as to take 12 bytes and not 16.
type slot struct {
	high, low uint32
	last      entry
}

// entry numbers insertions from 1; 0 is none.
type entry uint32

func (s slot) key() uint64 { return uint64(s.high)<<32 | uint64(s.low) }

func newBuckets(slots int) buckets {
	return buckets{slots: make([]slot, slots), shift: uint(64 - bits.TrailingZeros(uint(slots)))}
}

// home is where the search for a key begins.
func (b *buckets) home(key uint64) *slot { return &b.slots[key>>b.shift] }

// find returns the slot that holds the key, or the empty one where it belongs.
func (b *buckets) find(key uint64) *slot {
	for i := key >> b.shift; ; i = (i + 1) & uint64(len(b.slots)-1) {
		if s := &b.slots[i]; s.last == 0 || s.key() == key {
			return s
		}
	}
}

// swap makes e the last entry of a key, and returns the one that was.
func (b *buckets) swap(key uint64, e entry) entry {
	s := b.find(key)
	previous := s.last
	*s = slot{uint32(key >> 32), uint32(key), e}
	if previous == 0 {
		if b.used++; b.used*8 > len(b.slots)*5 {
			b.grow()
		}
	}
	return previous
}

func (b *buckets) grow() {
	larger := newBuckets(2 * len(b.slots))
	for _, s := range b.slots {
		if s.last != 0 {
			*larger.find(s.key()) = s
		}
	}
	b.slots, b.shift = larger.slots, larger.shift
}

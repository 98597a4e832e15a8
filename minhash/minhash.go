// Package minhash makes signatures whose slots agree with probability equal to
// the Jaccard similarity of two sets.
//
// The slots are independent at every set size, so banding them follows
// 1 − (1 − s^r)^b for one shingle as for a million. Signatures are the same on
// every CPU and in every release.
package minhash

import (
	"math"
	"slices"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// Hasher makes signatures. It is safe for concurrent use.
type Hasher struct {
	size   int
	groups []group
}

// groupSlots is the number of slots that a kernel fills in one pass.
const groupSlots = 64

// group holds the odd multipliers of the hash functions x → multiplier·x mod 2^32.
// Even slots take the low half of a shingle and odd slots the high half, so two
// shingles agree on a band only if all 64 bits do.
type group = [groupSlots]uint32

// emptyGroup is the signature of no shingles.
var emptyGroup = group(slices.Repeat([]uint32{math.MaxUint32}, groupSlots))

// New returns a Hasher whose signatures have size slots. The error of an estimate
// is at most 0.5/√size. Only signatures of one size and seed can be compared.
// It panics if size is not positive.
func New(size int, seed uint64) *Hasher {
	if size < 1 {
		panic("minhash: the size must be positive")
	}
	h := &Hasher{size: size, groups: make([]group, (size+groupSlots-1)/groupSlots)}
	state := portable.Mix(seed)
	for g := range h.groups {
		for slot := range groupSlots {
			state += 0x9e3779b97f4a7c15
			h.groups[g][slot] = uint32(portable.Mix(state)) | 1
		}
	}
	return h
}

// Sign returns the signature of a set, in the memory of dst if that is large
// enough. The shingles must be well-mixed hashes; order and repeats do not matter.
func (h *Hasher) Sign(dst Signature, shingles []uint64) Signature {
	dst = slices.Grow(dst[:0], len(h.groups)*groupSlots)[:len(h.groups)*groupSlots]
	for g := range h.groups {
		*(*group)(dst[g*groupSlots:]) = emptyGroup
	}
	// Assembly cannot be preempted, and a batch stays in the cache between groups.
	const batchShingles = 2048
	for len(shingles) > 0 {
		batch := shingles[:min(batchShingles, len(shingles))]
		for g := range h.groups {
			lower((*group)(dst[g*groupSlots:]), &h.groups[g], batch)
		}
		shingles = shingles[len(batch):]
	}
	return dst[:h.size]
}

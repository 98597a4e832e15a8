// Package minhash computes MinHash signatures. A signature has one slot for each hash function, which holds the minimum
// of that function over a set. A slot of two signatures is equal with a probability that is the Jaccard similarity s of
// the two sets.
//
// The slots are independent at every set size, so b bands of r slots find a pair with probability 1 − (1 − s^r)^b, for
// one shingle as for a million. Signatures are the same on every CPU and in every release.
package minhash

import (
	"math"
	"slices"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// Hasher makes signatures. It is safe for concurrent use.
type Hasher struct {
	size   int
	blocks []block
}

// blockSlots is the number of slots that one call of a kernel fills.
const blockSlots = 64

// block holds the odd multipliers of the hash functions x → multiplier·x mod 2^32. Even slots hash the low half of a
// shingle and odd slots the high half, so that a band of two or more slots depends on all 64 bits.
type block = [blockSlots]uint32

// emptyBlock is the signature of the empty set.
var emptyBlock = block(slices.Repeat([]uint32{math.MaxUint32}, blockSlots))

// New returns a Hasher whose signatures have size slots. The standard error of an estimate is at most 0.5/√size. Only
// signatures of the same size and seed can be compared. New panics if size is not positive.
func New(size int, seed uint64) *Hasher {
	if size < 1 {
		panic("minhash: the size must be positive")
	}
	h := &Hasher{size: size, blocks: make([]block, (size+blockSlots-1)/blockSlots)}
	state := portable.Mix(seed)
	for g := range h.blocks {
		for slot := range blockSlots {
			state += 0x9e3779b97f4a7c15
			h.blocks[g][slot] = uint32(portable.Mix(state)) | 1
		}
	}
	return h
}

// Sign returns the signature of a set, in the memory of dst if that is large
// enough. The shingles must be well-mixed hashes; order and repeats do not matter.
func (h *Hasher) Sign(dst Signature, shingles []uint64) Signature {
	dst = slices.Grow(dst[:0], len(h.blocks)*blockSlots)[:len(h.blocks)*blockSlots]
	for g := range h.blocks {
		*(*block)(dst[g*blockSlots:]) = emptyBlock
	}
	// Batches keep each call short, because assembly cannot be preempted, and stay in the cache from block to block.
	const batchShingles = 2048
	for len(shingles) > 0 {
		batch := shingles[:min(batchShingles, len(shingles))]
		for g := range h.blocks {
			lower((*block)(dst[g*blockSlots:]), &h.blocks[g], batch)
		}
		shingles = shingles[len(batch):]
	}
	return dst[:h.size]
}

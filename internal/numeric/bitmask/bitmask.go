// Package bitmask makes band keys from subsets of the bits of a value.
package bitmask

import (
	"encoding/binary"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// Masks is a list of subsets of the positions of a bit string.
type Masks struct {
	words int // in each mask
	masks []uint64
	// salts make the keys of different masks differ.
	salts []uint64
}

// add appends an empty subset and returns its words.
func (m *Masks) add(salt uint64) []uint64 {
	m.salts = append(m.salts, salt)
	m.masks = append(m.masks, make([]uint64, m.words)...)
	return m.masks[len(m.masks)-m.words:]
}

// Random returns count independent subsets, each of size positions out of bits.
func Random(bits, size, count int, random *portable.Random) Masks {
	m := Masks{words: (bits + 63) / 64}
	for range count {
		mask := m.add(random.Uint64())
		for last := bits - size; last < bits; last++ { // Floyd's sampling
			position := random.Below(last + 1)
			if mask[position/64]>>(position%64)&1 == 1 {
				position = last
			}
			mask[position/64] |= 1 << (position % 64)
		}
	}
	return m
}

// Pigeonhole returns one subset for each way to omit distance of the blocks. Position i belongs to block i mod blocks,
// so that a range of constant bits weakens all blocks equally.
func Pigeonhole(bits, distance, blocks int) Masks {
	m := Masks{words: (bits + 63) / 64}
	leftOut := make([]bool, blocks)
	var choose func(from, more int)
	choose = func(from, more int) {
		if more == 0 {
			mask := m.add(portable.Mix(uint64(m.Len()) + 1))
			for position := range bits {
				if !leftOut[position%blocks] {
					mask[position/64] |= 1 << (position % 64)
				}
			}
			return
		}
		for block := from; block <= blocks-more; block++ {
			leftOut[block] = true
			choose(block+1, more-1)
			leftOut[block] = false
		}
	}
	choose(0, distance)
	return m
}

// Choose returns the number of ways to pick k of n things.
func Choose(n, k int) float64 {
	ways := 1.0
	for i := range min(k, n-k) {
		ways = ways * float64(n-i) / float64(i+1)
	}
	return ways
}

// AvoidChance is the probability that a random subset of size positions out of bits
// holds none of the distance positions at which two values differ.
func AvoidChance(bits, size, distance int) float64 {
	if size+distance > bits {
		return 0
	}
	chance := 1.0
	for i := range min(size, distance) {
		chance = chance * float64(bits-max(size, distance)-i) / float64(bits-i)
	}
	return chance
}

// Len returns the number of subsets.
func (m Masks) Len() int { return len(m.salts) }

// Keys appends a hash of the bits of value in each subset.
func (m Masks) Keys(dst []uint64, value []byte) []uint64 {
	var stack [16]uint64
	words := stack[:0]
	for ; len(value) >= 8; value = value[8:] {
		words = append(words, binary.LittleEndian.Uint64(value))
	}
	if len(value) > 0 {
		var last [8]byte
		copy(last[:], value)
		words = append(words, binary.LittleEndian.Uint64(last[:]))
	}
	for i, salt := range m.salts {
		// A sum, unlike a chain of hashes, lets the CPU overlap the multiplications.
		var key uint64
		for j, mask := range m.masks[i*m.words:][:len(words)] {
			salt += 0x9e3779b97f4a7c15
			key += portable.Fold(salt, words[j]&mask)
		}
		dst = append(dst, key)
	}
	return dst
}

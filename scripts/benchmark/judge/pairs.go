package main

import (
	"cmp"
	"math"
	"slices"
)

// The threshold is a fraction, so that a pair exactly at it is never lost to rounding.
const numerator, denominator = 4, 5

const (
	// The low counterBits of a hash select the counter of the sets that contain it.
	counterBits = 27
	// The top countBits of an element hold that count, so that elements sort
	// and compare as plain integers, the rarest first.
	countBits = 8
)

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// similarPairs returns the numbers of similar sets, as consecutive pairs. It modifies the sets.
//
// It filters by prefix: with every set in one order, two similar sets must share
// one of their first few elements. With the rarest first, few other sets do.
func similarPairs(sets [][]uint64) (pairs []uint32) {
	sortRarestFirst(sets)
	bySize := make([]uint32, len(sets))
	for i := range bySize {
		bySize[i] = uint32(i)
	}
	slices.SortStableFunc(bySize, func(a, b uint32) int { return cmp.Compare(len(sets[a]), len(sets[b])) })

	holders := map[uint64][]uint32{}
	// lastTriedWith keeps a pair from being tried twice. A set never meets
	// itself, so its own number is a safe value to start with.
	lastTriedWith := make([]uint32, len(sets))
	for _, number := range bySize {
		lastTriedWith[number] = number
		set := sets[number]
		// The fewest elements it can share with a similar set that is no larger, or no smaller.
		withSmaller := ceilDiv(len(set)*numerator, denominator)
		withLarger := neededOverlap(len(set), len(set))
		for position, element := range set[:len(set)-withSmaller+1] {
			count := element >> (64 - countBits)
			if count == 1 {
				continue // no other set has it
			}
			for _, other := range holders[element] {
				if lastTriedWith[other] == number || len(sets[other]) < withSmaller {
					continue
				}
				lastTriedWith[other] = number
				if shareAtLeast(set[position:], sets[other], neededOverlap(len(set), len(sets[other]))) {
					pairs = append(pairs, other, number)
				}
			}
			if position <= len(set)-withLarger {
				holders[element] = append(holders[element], number)
			}
		}
	}
	return pairs
}

func neededOverlap(sizeA, sizeB int) int {
	return ceilDiv((sizeA+sizeB)*numerator, numerator+denominator)
}

// sortRarestFirst puts in the top bits of each hash an upper bound of how many
// sets contain it, capped at 255, and sorts each set.
func sortRarestFirst(sets [][]uint64) {
	const counterMask = 1<<counterBits - 1
	const hashMask = 1<<(64-countBits) - 1
	counts := make([]uint8, 1<<counterBits)
	for _, set := range sets {
		for _, hash := range set {
			if counts[hash&counterMask] < math.MaxUint8 {
				counts[hash&counterMask]++
			}
		}
	}
	for _, set := range sets {
		for i, hash := range set {
			set[i] = uint64(counts[hash&counterMask])<<(64-countBits) | hash&hashMask
		}
		slices.Sort(set)
	}
}

func shareAtLeast(a, b []uint64, needed int) bool {
	for needed > 0 && needed <= min(len(a), len(b)) {
		switch {
		case a[0] < b[0]:
			a = a[1:]
		case a[0] > b[0]:
			b = b[1:]
		default:
			a = a[1:]
			b = b[1:]
			needed--
		}
	}
	return needed <= 0
}

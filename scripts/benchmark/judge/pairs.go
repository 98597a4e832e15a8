package main

import (
	"cmp"
	"math"
	"slices"
)

// The threshold is a fraction, so that a pair exactly at it is never lost to rounding.
const numerator, denominator = 4, 5

const (
	slotBits  = 27
	countBits = 8
)

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// similarPairs returns the numbers of similar sets, two by two. It rewrites the sets.
//
// It filters by prefix: with every set in one order, two similar sets must share
// one of their first few elements. Putting the rarest first makes that rare otherwise.
func similarPairs(sets [][]uint64) (pairs []uint32) {
	sortRarestFirst(sets)
	bySize := make([]uint32, len(sets))
	for i := range bySize {
		bySize[i] = uint32(i)
	}
	slices.SortStableFunc(bySize, func(a, b uint32) int { return cmp.Compare(len(sets[a]), len(sets[b])) })

	holders := map[uint64][]uint32{}
	lastTriedWith := make([]int, len(sets))
	for turn, number := range bySize {
		set := sets[number]
		// The fewest elements it can share with a similar set that is no larger, or no smaller.
		withSmaller := ceilDiv(len(set)*numerator, denominator)
		withLarger := neededOverlap(len(set), len(set))
		for position, element := range set[:len(set)-withSmaller+1] {
			if element>>(64-countBits) == 1 {
				continue // no other set has it
			}
			for _, other := range holders[element] {
				if lastTriedWith[other] == turn+1 || len(sets[other]) < withSmaller {
					continue
				}
				lastTriedWith[other] = turn + 1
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
// sets hold it, as far as those bits can count, and sorts.
func sortRarestFirst(sets [][]uint64) {
	const slotMask, hashMask = 1<<slotBits - 1, 1<<(64-countBits) - 1
	counts := make([]uint8, 1<<slotBits)
	for _, set := range sets {
		for _, hash := range set {
			if counts[hash&slotMask] < math.MaxUint8 {
				counts[hash&slotMask]++
			}
		}
	}
	for _, set := range sets {
		for i, hash := range set {
			set[i] = uint64(counts[hash&slotMask])<<(64-countBits) | hash&hashMask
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
			a, b, needed = a[1:], b[1:], needed-1
		}
	}
	return needed <= 0
}

package lsh

import (
	"math"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// SimHash returns 64 bits that differ in few positions for similar lists of features,
// such as the hashes of shingles: each bit is the weighted vote of one bit of every
// feature. With nil weights a feature counts once for each time it occurs.
// It panics if there are weights, but not one for each feature.
func SimHash(features []uint64, weights []float64) uint64 {
	var votes [64]float64
	switch {
	case weights == nil:
		countVotes(&votes, features)
	case len(weights) == len(features):
		weighVotes(&votes, features, weights)
	default:
		panic("lsh: SimHash needs one weight for each feature")
	}

	// Ties are common with few features. If they all became zeros, unrelated short texts would look similar.
	var tieBreak uint64
	for i, feature := range features {
		if weights == nil || weights[i] != 0 {
			tieBreak = max(tieBreak, scramble(feature))
		}
	}
	tieBreak = portable.Mix(tieBreak)

	var hash uint64
	for bit, vote := range votes {
		if vote > 0 || vote == 0 && tieBreak>>bit&1 == 1 {
			hash |= 1 << bit
		}
	}
	return hash
}

// scramble mixes the bits of a feature, so that features need not be hashes.
func scramble(feature uint64) uint64 { return portable.Mix(feature + 0x9e3779b97f4a7c15) }

// countVotes keeps eight counters of one byte in each word: byte j of word i counts
// bit 8j+i. It takes 255 features at a time, so that none overflows.
func countVotes(votes *[64]float64, features []uint64) {
	const lowBits = 0x0101010101010101
	for len(features) > 0 {
		n := min(len(features), math.MaxUint8)
		var c0, c1, c2, c3, c4, c5, c6, c7 uint64
		for _, feature := range features[:n] {
			h := scramble(feature)
			c0, c1, c2, c3 = c0+h&lowBits, c1+h>>1&lowBits, c2+h>>2&lowBits, c3+h>>3&lowBits
			c4, c5, c6, c7 = c4+h>>4&lowBits, c5+h>>5&lowBits, c6+h>>6&lowBits, c7+h>>7&lowBits
		}
		counters := [8]uint64{c0, c1, c2, c3, c4, c5, c6, c7}
		for bit := range votes {
			votes[bit] += float64(2*int(uint8(counters[bit%8]>>(bit&^7))) - n)
		}
		features = features[n:]
	}
}

func weighVotes(votes *[64]float64, features []uint64, weights []float64) {
	for i, feature := range features {
		h := scramble(feature)
		signed := [2]float64{-weights[i], weights[i]}
		for bit := range votes {
			votes[bit] += signed[h>>bit&1]
		}
	}
}

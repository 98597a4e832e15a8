package lsh

import (
	"fmt"
	"math"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// Banding divides hashes into bands. Two items are candidates if all the hashes of some band are equal.
type Banding struct {
	// Bands is the number of bands. More bands find more pairs, and each costs one key per item.
	Bands int
	// Rows is the number of hashes in a band. More rows make fewer dissimilar pairs candidates.
	Rows int
}

// Chance returns the probability that two items become candidates, when each of
// their hashes agrees with probability p. For MinHash, p is the Jaccard similarity.
func (b Banding) Chance(p float64) float64 {
	return -math.Expm1(float64(b.Bands) * math.Log1p(-portable.PowInOrder(p, b.Rows)))
}

// Tune returns the most selective banding that uses at most maxHashes hashes, and that finds a pair with probability
// recall if each of its hashes is equal with probability p.
func Tune(p, recall float64, maxHashes int) (Banding, error) {
	if !(p > 0 && p <= 1) || !(recall > 0 && recall < 1) {
		return Banding{}, fmt.Errorf("lsh: need 0 < p <= 1 and 0 < recall < 1, got %v and %v", p, recall)
	}
	for rows := maxHashes; rows >= 1; rows-- {
		// Multiplications, unlike logarithms, round the same way on every CPU.
		missOne := 1 - portable.PowInOrder(p, rows)
		missAll := 1.0
		for bands := 1; bands*rows <= maxHashes; bands++ {
			missAll = float64(missAll * missOne)
			if missAll <= 1-recall {
				return Banding{Bands: bands, Rows: rows}, nil
			}
		}
	}
	return Banding{}, fmt.Errorf("lsh: %d hashes cannot reach recall %v at collision probability %v", maxHashes, recall, p)
}

package lsh

import (
	"fmt"
	"math"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// Banding groups hashes into bands. Two items are candidates when all the rows
// of some band agree.
type Banding struct {
	// Bands is the number of bands. More find more pairs, and cost a key each.
	Bands int
	// Rows is the number of hashes in a band. More let fewer unlike pairs through.
	Rows int
}

// Chance returns the probability that two items become candidates, when each of
// their hashes agrees with probability p. For MinHash, p is the Jaccard similarity.
func (b Banding) Chance(p float64) float64 {
	return -math.Expm1(float64(b.Bands) * math.Log1p(-portable.PowInOrder(p, b.Rows)))
}

// Tune returns the banding that lets the fewest unlike pairs through, among those
// of at most maxHashes hashes that find a pair of collision probability p with
// probability recall.
func Tune(p, recall float64, maxHashes int) (Banding, error) {
	if !(p > 0 && p <= 1) || !(recall > 0 && recall < 1) {
		return Banding{}, fmt.Errorf("lsh: need 0 < p <= 1 and 0 < recall < 1, got %v and %v", p, recall)
	}
	for rows := maxHashes; rows >= 1; rows-- {
		// Products alone, unlike logarithms, round the same way on every CPU.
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

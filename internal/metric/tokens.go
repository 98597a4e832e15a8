package metric

import (
	"math"
)

// LookLikeTokens examines a sample of vectors. areWhole is set if they hold only integers. areTokens is set if those are
// also not negative, and mostly too large for pixels, counts or quantised embeddings.
func LookLikeTokens(vectors [][]byte) (areWhole, areTokens bool) {
	const largestByte, smallestVocabulary = 255, 1000
	var large, others int
	var lowest, highest float64
	var numbers []float64
	for _, vector := range vectors {
		numbers = decodeVector(numbers, vector)
		for _, x := range numbers {
			switch {
			case x != math.Trunc(x):
				return false, false
			case x > largestByte:
				large++
			case x > 2: // padding is 0, 1 or 2
				others++
			}
			lowest, highest = min(lowest, x), max(highest, x)
		}
	}
	return true, lowest >= 0 && highest > smallestVocabulary && large > others
}

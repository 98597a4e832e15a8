package verify

import "github.com/neardup/neardup/internal/numeric/vec"

// Hamming returns the number of bits in which a and b differ. It panics if the lengths differ.
func Hamming(a, b []byte) int {
	checkLengths(len(a), len(b))
	return vec.DifferentBits(a, b)
}

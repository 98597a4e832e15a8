package lsh

import "fmt"

// Family is a fixed list of hash functions. It must be safe for concurrent use.
type Family[T any] interface {
	// Size is the number of hash functions.
	Size() int
	// Hash appends the Size hashes of an item to dst. Hashes that differ should
	// tend to differ in their low bits, which are all that a Forest keeps.
	Hash(dst []uint64, item T) ([]uint64, error)
	// String names the family and every parameter that decides its hashes, so that
	// a saved Index is not loaded with another.
	String() string
}

// maxSize bounds sizes and dimensions, so that a wrong one is an error and not an allocation.
const maxSize = 1 << 20

func checkSize(name string, n int) error {
	if n < 1 || n > maxSize {
		return fmt.Errorf("lsh: %s must be from 1 to %d, got %d", name, maxSize, n)
	}
	return nil
}

package lsh

import (
	"fmt"

	"github.com/neardup/neardup/minhash"
)

// Family is a fixed list of hash functions. It must be safe for concurrent use.
type Family[T any] interface {
	// Size is the number of hash functions.
	Size() int
	// Hash appends the Size hashes of an item to dst. Hashes that differ should
	// tend to differ in their low bits, which are all that a Forest keeps.
	Hash(dst []uint64, item T) ([]uint64, error)
	// String names the family and every parameter that affects its hashes. LoadIndex uses it to reject another family.
	String() string
}

// maxSize limits sizes and dimensions, so that a wrong one gives an error instead of a huge allocation.
const maxSize = 1 << 20

func checkSize(name string, n int) error {
	if n < 1 || n > maxSize {
		return fmt.Errorf("lsh: %s must be from 1 to %d, got %d", name, maxSize, n)
	}
	return nil
}

// MinHash returns the family of MinHash signatures of the given size. All signatures must be made with the same seed.
// The probability that a hash of two sets is equal is their Jaccard similarity.
func MinHash(size int) Family[minhash.Signature] { return minHash(size) }

type minHash int

func (m minHash) Size() int      { return int(m) }
func (m minHash) String() string { return fmt.Sprintf("minhash(size=%d)", int(m)) }

func (m minHash) Hash(dst []uint64, signature minhash.Signature) ([]uint64, error) {
	if len(signature) != int(m) {
		return dst, fmt.Errorf("lsh: the signature has %d hashes, want %d", len(signature), int(m))
	}
	for _, hash := range signature {
		dst = append(dst, uint64(hash))
	}
	return dst, nil
}

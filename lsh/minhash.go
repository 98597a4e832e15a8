package lsh

import (
	"fmt"

	"github.com/neardup/neardup/minhash"
)

// MinHash returns the family of MinHash signatures of the given size, all of which
// must come from hashers with one seed. A hash of two sets is equal with the
// probability that is their Jaccard similarity.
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

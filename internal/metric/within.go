package metric

import (
	"encoding/binary"

	"github.com/zeebo/xxh3"
)

// Under --within, two rows can be duplicates only if they have the same value in that column. A hash of that value is
// appended to the signature and mixed into the digest and the band keys, so that rows with different values rarely
// become candidates. The verify stage separates the few that do before it scores them.

const withinBytes = 16

// HashWithin returns the hash of a row's --within value.
func HashWithin(within []byte) Digest {
	hash := xxh3.Hash128(within).Bytes()
	_, digest := CutWithin(hash[:])
	return digest
}

// CutWithin splits a signature that was made under --within into the metric's own signature and the --within hash.
func CutWithin(signature []byte) (inner []byte, hash Digest) {
	at := len(signature) - withinBytes
	return signature[:at], Digest{binary.LittleEndian.Uint64(signature[at:]), binary.LittleEndian.Uint64(signature[at+8:])}
}

// XOR mixes another digest in, or takes it out again.
func (d Digest) XOR(other Digest) Digest { return Digest{d[0] ^ other[0], d[1] ^ other[1]} }

// withinMetric is a metric under --within. Its Signer leaves out the --within hash, which a Codec appends.
type withinMetric struct{ Metric }

func (m withinMetric) SignatureSize() int { return m.Metric.SignatureSize() + withinBytes }

func (m withinMetric) Keys(dst []uint64, signature []byte) []uint64 {
	signature, hash := CutWithin(signature)
	start := len(dst)
	dst = m.Metric.Keys(dst, signature)
	for i := range dst[start:] {
		dst[start+i] ^= hash[0]
	}
	return dst
}

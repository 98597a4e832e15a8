package minhash

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// Signature holds the minimum of each hash function over a set.
type Signature []uint32

// Similarity estimates the Jaccard similarity of the two sets. It panics if the sizes differ.
func (s Signature) Similarity(other Signature) float64 {
	s.mustFit(other)
	equal := 0
	for i, value := range s {
		if value == other[i] {
			equal++
		}
	}
	return float64(equal) / float64(len(s))
}

// Merge makes s the signature of the union of the two sets. It panics if the sizes differ.
func (s Signature) Merge(other Signature) {
	s.mustFit(other)
	for i, value := range other {
		s[i] = min(s[i], value)
	}
}

func (s Signature) mustFit(other Signature) {
	if len(s) != len(other) {
		panic(fmt.Sprintf("minhash: signatures of %d and %d slots", len(s), len(other)))
	}
}

const (
	encodingVersion = 1
	headerBytes     = 5
)

// MarshalBinary encodes s in a form that every later release reads: a version
// byte, then the number of slots and each slot as little-endian 32-bit integers.
func (s Signature) MarshalBinary() ([]byte, error) {
	data := append(make([]byte, 0, headerBytes+4*len(s)), encodingVersion)
	data = binary.LittleEndian.AppendUint32(data, uint32(len(s)))
	return binary.Append(data, binary.LittleEndian, []uint32(s))
}

// UnmarshalBinary decodes what MarshalBinary made.
func (s *Signature) UnmarshalBinary(data []byte) error {
	if len(data) > 0 && data[0] != encodingVersion {
		return fmt.Errorf("minhash: signature encoding %d is unknown to this release", data[0])
	}
	if len(data) < headerBytes || 4*uint64(binary.LittleEndian.Uint32(data[1:])) != uint64(len(data)-headerBytes) {
		return errors.New("minhash: the signature is cut short or has bytes after it")
	}
	*s = make(Signature, (len(data)-headerBytes)/4)
	_, err := binary.Decode(data[headerBytes:], binary.LittleEndian, []uint32(*s))
	return err
}

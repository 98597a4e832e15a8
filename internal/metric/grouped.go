package metric

import (
	"bytes"
	"encoding/binary"

	"github.com/neardup/neardup/internal/fields"
)

// grouped is a metric under --within. A value, a signature and a prepared value are
// those of the inner metric, then the digest of the row's group.
type grouped struct{ Metric }

// Content returns a value less its group.
func (s Spec) Content(value []byte) []byte {
	if s.Grouped {
		value, _ = fields.CutGroup(value)
	}
	return value
}

// ContentDigest returns the digest that a signed row would have without its group.
func (s Spec) ContentDigest(digest Digest, signature []byte) Digest {
	if !s.Grouped {
		return digest
	}
	_, group := fields.CutGroup(signature)
	return flip(digest, group)
}

func flip(digest Digest, group []byte) Digest {
	return Digest{digest[0] ^ binary.LittleEndian.Uint64(group), digest[1] ^ binary.LittleEndian.Uint64(group[8:])}
}

func (m grouped) SignatureSize() int { return m.Metric.SignatureSize() + fields.GroupBytes }

func (m grouped) Keys(dst []uint64, signature []byte) []uint64 {
	signature, group := fields.CutGroup(signature)
	start := len(dst)
	dst = m.Metric.Keys(dst, signature)
	for i := range dst[start:] {
		dst[start+i] ^= binary.LittleEndian.Uint64(group)
	}
	return dst
}

func (m grouped) NewSigner() Signer { return groupedSigner{m.Metric.NewSigner()} }

type groupedSigner struct{ Signer }

func (s groupedSigner) observe(see func(shingles []uint64)) bool {
	inner, ok := s.Signer.(observable)
	return ok && inner.observe(see)
}

func (s groupedSigner) Sign(signature, value []byte) (Digest, error) {
	value, group := fields.CutGroup(value)
	signature, end := fields.CutGroup(signature)
	copy(end, group)
	digest, err := s.Signer.Sign(signature, value)
	return flip(digest, group), err
}

func (m grouped) NewVerifier() Verifier { return &groupedVerifier{Verifier: m.Metric.NewVerifier()} }

type groupedVerifier struct {
	Verifier
	prepared, loadedGroup []byte
}

func (v *groupedVerifier) Prepare(value []byte) []byte {
	value, group := fields.CutGroup(value)
	v.prepared = append(append(v.prepared[:0], v.Verifier.Prepare(value)...), group...)
	return v.prepared
}

func (v *groupedVerifier) Load(prepared []byte) {
	prepared, v.loadedGroup = fields.CutGroup(prepared)
	v.Verifier.Load(prepared)
}

func (v *groupedVerifier) Match(prepared []byte) (float64, bool) {
	prepared, group := fields.CutGroup(prepared)
	if !bytes.Equal(group, v.loadedGroup) {
		return 0, false
	}
	return v.Verifier.Match(prepared)
}

func (v *groupedVerifier) Score(prepared []byte) float64 {
	return v.Verifier.Score(withoutGroup(prepared))
}

func withoutGroup(prepared []byte) []byte {
	prepared, _ = fields.CutGroup(prepared)
	return prepared
}

// NewFilter ignores the groups, since keys link hardly any rows across them.
func (m grouped) NewFilter(group Group, candidates Candidates) Filter {
	return newPartFilter(group, withoutGroup, func(parts Group) Filter { return m.Metric.NewFilter(parts, candidates) })
}

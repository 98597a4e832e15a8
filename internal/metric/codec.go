package metric

import (
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/fields"
)

// Codec creates and reads the stored form of signatures. The stored form is the signature itself, except that a short
// text is stored as its shingles, which take less space. A Codec is not safe for concurrent use, and its results are
// valid until its next call.
type Codec struct {
	signer    Signer
	signature []byte
	hasWithin bool
}

// NewCodec returns a Codec.
func NewCodec(m Metric) *Codec {
	_, hasWithin := m.(withinMetric)
	return &Codec{signer: m.NewSigner(), signature: make([]byte, m.SignatureSize()), hasWithin: hasWithin}
}

// Observe makes Sign call see with the shingles of each field, in text order. It returns false unless the metric is
// Jaccard.
func (c *Codec) Observe(see func(shingles []uint64)) bool {
	signer, ok := c.signer.(*jaccardSigner)
	if ok {
		signer.fields.observer = see
	}
	return ok
}

// Sign is like Signer.Sign, but returns the stored form. within is the row's value of --within, if the metric has one.
func (c *Codec) Sign(value, within []byte) (stored []byte, digest Digest, err error) {
	if c.hasWithin {
		inner, _ := CutWithin(c.signature)
		digest, err = c.signer.Sign(inner, value)
		hash := HashWithin(within)
		return record.Append(inner, hash), digest.XOR(hash), err
	}
	minHasher, ok := c.signer.(*jaccardSigner)
	if !ok || !fields.IsPlain(value) {
		digest, err = c.signer.Sign(c.signature, value)
		return c.signature, digest, err
	}
	stored, digest = minHasher.source(value)
	if len(stored) < len(c.signature) {
		return stored, digest, nil
	}
	minHasher.signSource(c.signature, stored)
	return c.signature, digest, nil
}

// Signature returns the signature of a stored form.
func (c *Codec) Signature(stored []byte) []byte {
	if minHasher, ok := c.signer.(*jaccardSigner); ok && len(stored) < len(c.signature) {
		minHasher.signSource(c.signature, stored)
		return c.signature
	}
	return stored
}

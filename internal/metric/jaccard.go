package metric

import (
	"github.com/cespare/xxhash/v2"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/numeric/agree"
	"github.com/neardup/neardup/lsh"
	"github.com/neardup/neardup/minhash"
)

// jaccard implements Jaccard similarity by MinHash. The signature has 16 bits for each MinHash slot, and all of it is
// the sketch. The bands are consecutive ranges of spec.Rows slots.
type jaccard struct {
	sketch
	spec   Spec
	hasher *minhash.Hasher
}

func newJaccard(spec Spec) (Metric, error) {
	if _, err := newShingler(spec); err != nil {
		return nil, err
	}
	if err := checkJaccard(spec); err != nil {
		return nil, err
	}
	// The slots are rounded up to a multiple of 64. Those beyond the bands serve only the sketch.
	slots := max(minSlots, (spec.Bands*spec.Rows+63)/64*64)
	whole := sketch{sketchSize: 2 * slots, signatureSize: 2 * slots, plausible: jaccardPlausible(spec, slots)}
	return &jaccard{sketch: whole, spec: spec, hasher: minhash.New(slots, spec.Seed)}, nil
}

func (m *jaccard) Keys(dst []uint64, signature []byte) []uint64 {
	width := 2 * m.spec.Rows
	for band := range m.spec.Bands {
		dst = append(dst, xxhash.Sum64(signature[band*width:][:width])+uint64(band)*0x9e3779b97f4a7c15)
	}
	return dst
}

func (m *jaccard) Agreement(out []int32, signature, others []byte) {
	agree.Count(out, signature, others)
}

func (m *jaccard) Chance(score float64) float64 {
	return lsh.Banding{Bands: m.spec.Bands, Rows: m.spec.Rows}.Chance(score)
}

func (m *jaccard) shingler() *textShingler {
	shingler, _ := newShingler(m.spec) // newJaccard has checked the options
	return shingler
}

func (m *jaccard) NewSigner() Signer {
	return &jaccardSigner{hasher: m.hasher, fields: newFieldShingler(m.shingler()), shortSize: shortSize(m.spec.Limit)}
}

type jaccardSigner struct {
	hasher *minhash.Hasher
	minima minhash.Signature

	fields     *fieldShingler
	shortSize  int
	longFields [][]uint64
	slots      []byte
}

func (s *jaccardSigner) Sign(signature, value []byte) (Digest, error) {
	if !fields.IsPlain(value) {
		return s.signFields(signature, value), nil
	}
	source, digest := s.source(value)
	s.signSource(signature, source)
	return digest, nil
}

// source returns the shingles of a text as bytes, which signSource turns into the signature.
func (s *jaccardSigner) source(value []byte) ([]byte, Digest) {
	shingles := record.Bytes(s.fields.hashes(value))
	return shingles, digestOfBytes(shingles)
}

func (s *jaccardSigner) signSource(signature, source []byte) {
	s.minima = s.hasher.Sign(s.minima, record.View[uint64](source))
	// The high bits of a minimum are mostly zero, and its low bits are correlated between slots, so a slot is the XOR
	// of its two halves. The loop computes four slots at a time.
	slots := record.View[uint64](signature[:2*len(s.minima)])
	for i, four := range record.View[[2]uint64](record.Bytes(s.minima))[:len(slots)] {
		low := (four[0] ^ four[0]>>16) & 0x0000ffff0000ffff
		high := (four[1] ^ four[1]>>16) & 0x0000ffff0000ffff
		slots[i] = uint64(uint32(low|low>>16)) | (high|high>>16)<<32
	}
}

package metric

import (
	"github.com/cespare/xxhash/v2"
	"github.com/zeebo/xxh3"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/numeric/agree"
	"github.com/neardup/neardup/lsh"
	"github.com/neardup/neardup/minhash"
	"github.com/neardup/neardup/shingle"
)

// jaccard keeps 16 bits of each MinHash slot. The whole signature is the sketch,
// and each band is a run of Rows slots, counted from its start.
type jaccard struct {
	spec      Spec
	slots     int
	hasher    *minhash.Hasher
	plausible int32
}

func newJaccard(spec Spec) (Metric, error) {
	if _, err := newShingler(spec); err != nil {
		return nil, err
	}
	if err := checkJaccard(spec); err != nil {
		return nil, err
	}
	m := &jaccard{spec: spec, slots: jaccardSlots(spec)}
	m.hasher = minhash.New(m.slots, spec.Seed)
	m.plausible = jaccardPlausible(spec, m.slots)
	return m, nil
}

func (m *jaccard) SignatureSize() int { return 2 * m.slots }

func (m *jaccard) SketchSize() int { return m.SignatureSize() }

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

func (m *jaccard) Plausible() int32 { return m.plausible }

func (m *jaccard) Chance(score float64) float64 {
	return lsh.Banding{Bands: m.spec.Bands, Rows: m.spec.Rows}.Chance(score)
}

func (m *jaccard) shingler() *shingle.Shingler {
	shingler, _ := newShingler(m.spec) // newJaccard has checked the options
	return shingler
}

func (m *jaccard) NewSigner() Signer {
	return &jaccardSigner{hasher: m.hasher, fields: newFieldShingler(m.shingler()), rigidSize: rigidSize(m.spec.Limit)}
}

type jaccardSigner struct {
	hasher *minhash.Hasher
	minima minhash.Signature

	fields    *fieldShingler
	rigidSize int
	dealt     [][]uint64
	slots     []byte
}

func (s *jaccardSigner) Sign(signature, value []byte) (Digest, error) {
	if !fields.IsPlain(value) {
		return s.signFields(signature, value), nil
	}
	source, digest := s.source(value)
	s.signSource(signature, source)
	return digest, nil
}

func (s *jaccardSigner) observe(see func(shingles []uint64)) { s.fields.observer = see }

// source returns the shingles, of which a short text has fewer bytes than its signature.
func (s *jaccardSigner) source(value []byte) ([]byte, Digest) {
	shingles := record.Bytes(s.fields.hashes(value))
	digest := xxh3.Hash128(shingles)
	return shingles, Digest{digest.Lo, digest.Hi}
}

func (s *jaccardSigner) signSource(signature, source []byte) {
	s.minima = s.hasher.Sign(s.minima, record.View[uint64](source))
	// A minimum's high bits are mostly zero, and its low bits alone are alike in
	// every slot, so a slot is the XOR of its halves. Four are made at a time.
	slots := record.View[uint64](signature[:2*len(s.minima)])
	for i, four := range record.View[[2]uint64](record.Bytes(s.minima))[:len(slots)] {
		low := (four[0] ^ four[0]>>16) & 0x0000ffff0000ffff
		high := (four[1] ^ four[1]>>16) & 0x0000ffff0000ffff
		slots[i] = uint64(uint32(low|low>>16)) | (high|high>>16)<<32
	}
}

package metric

import (
	"fmt"

	"github.com/cespare/xxhash/v2"
	"github.com/zeebo/xxh3"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/numeric/agree"
	"github.com/neardup/neardup/lsh"
	"github.com/neardup/neardup/minhash"
	"github.com/neardup/neardup/shingle"
	"github.com/neardup/neardup/verify"
)

// jaccard keeps 16 bits of each MinHash slot. That one array is the sketch, and
// its leading slices are the bands.
type jaccard struct {
	spec              Spec
	slots             int
	hasher            *minhash.Hasher
	plausible, likely int32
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
	m.plausible, m.likely = jaccardCutoffs(spec, m.slots)
	return m, nil
}

func newShingler(spec Spec) (*shingle.Shingler, error) {
	unit, known := map[string]shingle.Unit{"": shingle.Word, "word": shingle.Word, "char": shingle.Char}[spec.Shingle]
	if !known {
		return nil, fmt.Errorf("--shingle is word or char, not %q", spec.Shingle)
	}
	construct := shingle.New
	if spec.VisibleOnly {
		construct = shingle.NewVisible
	}
	shingler, err := construct(shingle.Options{Unit: unit, N: spec.NGram})
	if err != nil {
		return nil, fmt.Errorf("--ngram: %w", err)
	}
	return shingler, nil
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

func (m *jaccard) Cutoffs() (plausible, likely int32) { return m.plausible, m.likely }

func (m *jaccard) Chance(score float64) float64 {
	return lsh.Banding{Bands: m.spec.Bands, Rows: m.spec.Rows}.Chance(score)
}

func (m *jaccard) shingler() *shingle.Shingler {
	shingler, _ := newShingler(m.spec) // newJaccard has checked the options
	return shingler
}

func (m *jaccard) NewSigner() Signer { return &jaccardSigner{hasher: m.hasher, shingler: m.shingler()} }

type jaccardSigner struct {
	hasher   *minhash.Hasher
	shingler *shingle.Shingler
	least    minhash.Signature
}

func (s *jaccardSigner) Sign(signature, value []byte) (Digest, error) {
	source, digest := s.source(value)
	s.signSource(signature, source)
	return digest, nil
}

// source returns the shingles, of which a short text has fewer bytes than its signature.
func (s *jaccardSigner) source(value []byte) ([]byte, Digest) {
	shingles := record.Bytes(s.shingler.Hashes(value))
	digest := xxh3.Hash128(shingles)
	return shingles, Digest{digest.Lo, digest.Hi}
}

func (s *jaccardSigner) signSource(signature, source []byte) {
	s.least = s.hasher.Sign(s.least, record.View[uint64](source))
	// A minimum's high bits are mostly zero, and its low bits alone are alike in
	// every slot, so a slot is the XOR of its halves. Four are made at a time.
	slots := record.View[uint64](signature[:2*len(s.least)])
	for i, four := range record.View[[2]uint64](record.Bytes(s.least))[:len(slots)] {
		low, high := (four[0]^four[0]>>16)&0x0000ffff0000ffff, (four[1]^four[1]>>16)&0x0000ffff0000ffff
		slots[i] = uint64(uint32(low|low>>16)) | (high|high>>16)<<32
	}
}

func (m *jaccard) NewVerifier() Verifier {
	return &jaccardVerifier{threshold: m.spec.Limit, shingler: m.shingler(), loaded: -1}
}

type jaccardVerifier struct {
	threshold float64
	shingler  *shingle.Shingler
	matcher   verify.Matcher
	loaded    int
	sets      []verify.Set
	// slabs hold the sets, so that a growing store never has to be copied.
	slabs []verify.Set
	slab  int
}

const slabShingles = 1 << 17

func (v *jaccardVerifier) Reset() {
	clear(v.sets)
	v.sets, v.slab, v.loaded = v.sets[:0], 0, -1
	for i := range v.slabs {
		v.slabs[i] = v.slabs[i][:0]
	}
}

func (v *jaccardVerifier) Add(value []byte) int {
	shingles := v.shingler.Hashes(value)
	v.loaded = len(v.sets)
	if len(shingles) > slabShingles/4 {
		v.sets = append(v.sets, v.matcher.AppendSet(nil, shingles))
		return v.loaded
	}
	if v.slab < len(v.slabs) && len(v.slabs[v.slab])+len(shingles) > slabShingles {
		v.slab++
	}
	if v.slab == len(v.slabs) {
		v.slabs = append(v.slabs, make(verify.Set, 0, slabShingles))
	}
	start := len(v.slabs[v.slab])
	v.slabs[v.slab] = v.matcher.AppendSet(v.slabs[v.slab], shingles)
	v.sets = append(v.sets, v.slabs[v.slab][start:])
	return v.loaded
}

func (v *jaccardVerifier) Match(a, b int) (float64, bool) { return v.match(a, b, v.threshold) }

func (v *jaccardVerifier) Score(a, b int) float64 {
	similarity, _ := v.match(a, b, 0)
	return similarity
}

func (v *jaccardVerifier) match(a, b int, threshold float64) (float64, bool) {
	if v.loaded != a {
		v.matcher.Load(v.sets[a])
		v.loaded = a
	}
	return v.matcher.Match(v.sets[b], threshold)
}

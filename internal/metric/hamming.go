package metric

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/numeric/bitmask"
	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/lsh"
	"github.com/neardup/neardup/verify"
)

// hamming implements Hamming distance and SimHash. Its signature is the hash itself: the row's value, or the SimHash of
// its text.
type hamming struct {
	sketch
	hammingFit
	spec  Spec
	bits  int
	masks bitmask.Masks
}

func newHamming(spec Spec) (Metric, error) {
	m := &hamming{spec: spec, bits: hashBits(spec)}
	if err := errors.Join(checkHamming(spec), decodeFitted(spec, &m.hammingFit)); err != nil {
		return nil, err
	}
	limit := int(spec.Limit)
	switch {
	case m.samplesBits() && spec.Rows <= m.bits:
		m.masks = bitmask.Random(m.bits, spec.Rows, spec.Bands, portable.NewRandom(spec.Seed, Hamming))
	case m.Blocks > limit && m.Blocks <= m.bits && bitmask.Choose(m.Blocks, limit) == float64(spec.Bands):
		m.masks = bitmask.Pigeonhole(m.bits, limit, m.Blocks)
	default:
		return nil, errDamagedFit
	}
	// The sketch is the whole hash, padded to 16-bit words, so comparing sketches gives the exact distance.
	size := (m.bits + 15) / 16 * 2
	cutoff := int32(8*size - limit)
	m.sketch = sketch{sketchSize: size, signatureSize: size, plausible: cutoff}
	return m, nil
}

func (m *hamming) Keys(dst []uint64, signature []byte) []uint64 {
	return m.masks.Keys(dst, signature[:m.bits/8])
}

func (m *hamming) Chance(score float64) float64 {
	differing := int(min(max(score, 0), float64(m.bits)))
	if m.samplesBits() {
		return sampledOdds(m.bits, m.spec.Rows, differing).chance(m.spec.Bands)
	}
	limit := int(m.spec.Limit)
	if differing <= limit {
		return 1
	}
	// Beyond the limit, a pair shares a band if its differing bits fall into at most limit blocks. The loop places
	// these bits one by one, and touched[k] is the chance that the bits placed so far are in exactly k blocks.
	touched := make([]float64, limit+1)
	touched[0] = 1
	for placed := range differing {
		// again is the chance that the next bit falls into one of the blocks that are already touched.
		again := func(blocks int) float64 {
			return max(0, float64(blocks*m.bits)/float64(m.Blocks)-float64(placed)) / float64(m.bits-placed)
		}
		for blocks := limit; blocks > 0; blocks-- {
			touched[blocks] = float64(touched[blocks]*again(blocks)) + float64(touched[blocks-1]*(1-again(blocks-1)))
		}
		touched[0] = 0
	}
	chance := 0.0
	for _, p := range touched {
		chance += p
	}
	return chance
}

// shingler is nil unless the values are texts.
func (m *hamming) shingler() *textShingler {
	if m.spec.Name != SimHash {
		return nil
	}
	shingler, _ := newShingler(m.spec) // checkHamming has checked the options
	return shingler
}

func simHashOf(shingler *textShingler, text []byte) (hash [8]byte) {
	binary.BigEndian.PutUint64(hash[:], lsh.SimHash(shingler.Hashes(text), nil))
	return hash
}

func (m *hamming) NewSigner() Signer { return &hammingSigner{m, m.shingler()} }

type hammingSigner struct {
	metric   *hamming
	shingler *textShingler
}

func (s *hammingSigner) Sign(signature, value []byte) (Digest, error) {
	signature = signature[:s.metric.signatureSize]
	bits := s.metric.spec.Dimension
	switch {
	case s.shingler != nil && !fields.IsPlain(value):
		return Digest{}, errors.New("--metric simhash compares one text, not a chat; use the default metric, or a dotted path to the turns' content")
	case s.shingler != nil:
		hash := simHashOf(s.shingler, value)
		copy(signature, hash[:])
	case len(value) == 0:
		return Digest{}, errors.New("the hash is empty")
	case bits == 0:
		return Digest{}, errors.New("no hash was seen when the settings were chosen")
	case 8*len(value) != bits:
		return Digest{}, fmt.Errorf("the hash has %d bits, but the others have %d", 8*len(value), bits)
	default:
		n := copy(signature, value)
		clear(signature[n:])
	}
	return digestOfBytes(signature), nil
}

func (m *hamming) NewVerifier() Verifier {
	return &hammingVerifier{limit: m.spec.Limit, shingler: m.shingler()}
}

// hammingVerifier prepares a text as its SimHash.
type hammingVerifier struct {
	limit    float64
	shingler *textShingler
	simHash  [8]byte
	loaded   []byte
}

func (v *hammingVerifier) Prepare(value []byte) []byte {
	if v.shingler == nil {
		return value
	}
	v.simHash = simHashOf(v.shingler, value)
	return v.simHash[:]
}

func (v *hammingVerifier) Load(prepared []byte) { v.loaded = prepared }

func (v *hammingVerifier) Score(prepared []byte) float64 {
	return float64(verify.Hamming(v.loaded, prepared))
}

func (v *hammingVerifier) Match(prepared []byte) (float64, bool) {
	score := v.Score(prepared)
	return score, score <= v.limit
}

// hashFilter uses the hash itself as the code, so it passes exactly the pairs of a list that are within the limit.
type hashFilter struct {
	coder
	radius float64
	lister *bandLister
}

func signHash(signature, prepared []byte) { copy(signature, prepared) }

func (m *hamming) NewKeyer() Keyer { return bandKeyer(m, signHash) }

func (m *hamming) NewFilter(group Group, _ Field, candidates Candidates) Filter {
	return &hashFilter{
		radius: m.spec.Limit / 2,
		lister: newBandLister(m, m.spec.Bands, signHash, group, candidates),
		coder:  coder{Description{Code: make([]byte, paddedCodeSize(m.bits/8))}},
	}
}

func (f *hashFilter) Describe(prepared []byte) *Description {
	copy(f.description.Code, prepared)
	f.lister.list(&f.description, prepared, f.radius)
	return &f.description
}

package metric

import "bytes"

// exact has no signatures and no bands: rows are duplicates exactly if their digests are equal.
type exact struct{ sketch }

func fitExact(spec Spec, _ [][]byte) (Spec, error) { return spec, nil }
func newExact(Spec) (Metric, error)                { return exact{}, nil }

func (exact) Keys(dst []uint64, _ []byte) []uint64 { return dst }
func (exact) Agreement(out []int32, _, _ []byte)   { clear(out) }
func (exact) Chance(score float64) float64         { return score }
func (exact) NewSigner() Signer                    { return exact{} }
func (exact) NewVerifier() Verifier                { return new(exactVerifier) }

// Rows that share no band are never searched.
func (exact) NewFilter(Group, Field, Candidates) Filter { return nil }
func (exact) NewKeyer() Keyer                           { return nil }

func (exact) Sign(_, value []byte) (Digest, error) { return digestOfBytes(value), nil }

type exactVerifier struct{ loaded []byte }

func (*exactVerifier) Prepare(value []byte) []byte { return value }
func (v *exactVerifier) Load(prepared []byte)      { v.loaded = prepared }

func (v *exactVerifier) Score(prepared []byte) float64 {
	score, _ := v.Match(prepared)
	return score
}

func (v *exactVerifier) Match(prepared []byte) (float64, bool) {
	if bytes.Equal(v.loaded, prepared) {
		return 1, true
	}
	return 0, false
}

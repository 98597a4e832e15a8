package contamination

import (
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/shingle"
)

// Rule is what decides a match, besides the texts.
type Rule struct {
	MinCoverage float64
	// ShingleTokens is the length of the shingles that grams are hashed from. It changes no result.
	ShingleTokens int
}

// NewRule reuses the metric's shingles if two of them make a gram.
func NewRule(spec metric.Spec, minCoverage float64) Rule {
	r := Rule{MinCoverage: minCoverage, ShingleTokens: 5}
	if spec.Shingle == "word" && 2*spec.NGram >= GramTokens && spec.NGram < GramTokens {
		r.ShingleTokens = spec.NGram
	}
	return r
}

func newShingler(tokens int) *shingle.Shingler {
	shingler, _ := shingle.NewVisible(shingle.Options{N: tokens}) // the length is valid
	return shingler
}

// ends returns the first and the last shingle of each gram. Together the two cover all of its tokens.
func (r Rule) ends(shingles []uint64) (firsts, lasts []uint64) {
	apart := GramTokens - r.ShingleTokens
	if len(shingles) <= apart {
		return nil, nil
	}
	return shingles[:len(shingles)-apart], shingles[apart:]
}

func hashOfGram(first, last uint64) uint64 { return first*0x9e3779b97f4a7c15 + last }

// tokenizer computes the grams of texts, and reuses its buffers.
type tokenizer struct {
	rule             Rule
	shingler, single *shingle.Shingler
	padded           []byte
}

func newTokenizer(rule Rule) *tokenizer {
	return &tokenizer{rule: rule, shingler: newShingler(rule.ShingleTokens), single: newShingler(1)}
}

func (t *tokenizer) appendGrams(dst []uint64, text []byte) []uint64 {
	firsts, lasts := t.rule.ends(t.shingler.Hashes(text))
	for i, first := range firsts {
		dst = append(dst, hashOfGram(first, lasts[i]))
	}
	return dst
}

// tokens returns the hash of each token. It appends a dummy token and drops its hash, because the shingler would return
// one hash even for a text without tokens.
func (t *tokenizer) tokens(text []byte) []uint64 {
	t.padded = append(append(t.padded[:0], text...), " x"...)
	hashes := t.single.Hashes(t.padded)
	return hashes[:len(hashes)-1]
}

package contamination

import (
	"bytes"
	"math"
	"unicode"

	"github.com/neardup/neardup/internal/ignore"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/shingle"
)

// Rule is what decides a match, besides the texts.
type Rule struct {
	MinCoverage float64
	Ignore      ignore.Set `json:",omitempty"`
	// ShingleTokens is the length of the shingles that grams are hashed from. It changes no result.
	ShingleTokens int
}

// NewRule reuses the metric's shingles if two of them make a gram.
func NewRule(spec metric.Spec, minCoverage float64) Rule {
	r := Rule{MinCoverage: minCoverage, Ignore: spec.Ignore, ShingleTokens: 5}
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

// Lengths are counted in quarters of a token.
const (
	wholeToken = 4
	gramLength = GramTokens * wholeToken
)

// tokenizer computes the grams of texts, and reuses its buffers.
type tokenizer struct {
	rule Rule
	// rewriter applies --ignore. The other methods take text that it has rewritten.
	rewriter         *ignore.Rewriter
	shingler, single *shingle.Shingler
	padded           []byte
	// count is the number of tokens in the last text, if it had a gram. lengths has the length of each, or is empty if all are whole.
	count   int
	lengths []byte
}

func newTokenizer(rule Rule) *tokenizer {
	return &tokenizer{rule: rule, rewriter: rule.Ignore.NewRewriter(), shingler: newShingler(rule.ShingleTokens), single: newShingler(1)}
}

// appendGrams appends the hash of the gram at each position of a text, as far as grams reach.
func (t *tokenizer) appendGrams(dst []uint64, text []byte) []uint64 {
	t.measure(text)
	shingles := t.shingler.Hashes(text)
	width := t.rule.ShingleTokens
	t.count = len(shingles) + width - 1
	firsts, lasts := t.rule.ends(shingles)
	for start, hash := range firsts {
		end := t.gramEnd(start)
		if end > t.count {
			break
		}
		// The shingles that are mixed in cover all tokens of the gram. A gram of 8 tokens needs only its first and its last.
		for next := start + width; next < end-width; next += width {
			hash = hashOfGram(hash, shingles[next])
		}
		dst = append(dst, hashOfGram(hash, lasts[end-GramTokens]))
	}
	return dst
}

// gramEnd returns the token after the gram that starts at a token of the last text. It is past the end if no gram starts there.
func (t *tokenizer) gramEnd(token int) int {
	if len(t.lengths) == 0 {
		return token + GramTokens
	}
	for length := 0; length < gramLength; token++ {
		if token >= len(t.lengths) {
			return math.MaxInt
		}
		length += int(t.lengths[token])
	}
	return token
}

func isQuarterLetter(r rune) bool {
	return r >= 0xe00 && unicode.In(r, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar) && unicode.IsLetter(r)
}

// measure sets t.lengths. It cuts the text where the letters that count a quarter start and end, which is always between tokens.
func (t *tokenizer) measure(text []byte) {
	t.lengths = t.lengths[:0]
	// In UTF-8, each of those letters starts with one of these bytes.
	if bytes.IndexByte(text, 0xe0) < 0 && bytes.IndexByte(text, 0xe1) < 0 && bytes.IndexByte(text, 0xea) < 0 {
		return
	}
	add := func(part []byte, length byte) {
		for range t.tokens(part) {
			t.lengths = append(t.lengths, length)
		}
	}
	for rest := text; len(rest) > 0; {
		start := bytes.IndexFunc(rest, isQuarterLetter)
		if start < 0 && len(rest) == len(text) {
			return
		} else if start < 0 {
			start = len(rest)
		}
		add(rest[:start], wholeToken)
		rest = rest[start:]
		end := bytes.IndexFunc(rest, func(r rune) bool { return !isQuarterLetter(r) && r != ' ' && !unicode.In(r, unicode.M, unicode.Cf) })
		if end < 0 {
			end = len(rest)
		}
		add(rest[:end], 1)
		rest = rest[end:]
	}
}

// tokens returns the hash of each token. It appends a dummy token and drops its hash, because the shingler would return
// one hash even for a text without tokens.
func (t *tokenizer) tokens(text []byte) []uint64 {
	t.padded = append(append(t.padded[:0], text...), " x"...)
	hashes := t.single.Hashes(t.padded)
	return hashes[:len(hashes)-1]
}

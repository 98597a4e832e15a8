// Package testkit holds what the tests of several packages share: generators of random data, statistical bounds, and
// oracles. An oracle is a slow, obviously correct implementation that a test compares the real one with.
package testkit

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// invisible lists the ranges of Unicode's default-ignorable characters, and the tatweel.
var invisible = [][2]rune{
	{0x00ad, 0x00ad}, {0x034f, 0x034f}, {0x061c, 0x061c}, {0x0640, 0x0640}, {0x115f, 0x1160}, {0x17b4, 0x17b5},
	{0x180b, 0x180f}, {0x200b, 0x200f}, {0x202a, 0x202e}, {0x2060, 0x206f}, {0x3164, 0x3164}, {0xfe00, 0xfe0f},
	{0xfeff, 0xfeff}, {0xffa0, 0xffa0}, {0xfff0, 0xfff8}, {0x1bca0, 0x1bca3}, {0x1d173, 0x1d17a}, {0xe0000, 0xe0fff},
}

// IsInvisible reports whether neardup drops a character before it folds text.
func IsInvisible(r rune) bool {
	return slices.ContainsFunc(invisible, func(span [2]rune) bool { return span[0] <= r && r <= span[1] })
}

// Fold applies NFKC and full case folding.
func Fold(text string) string {
	var folded strings.Builder
	for _, character := range strings.Split(cases.Fold().String(norm.NFKC.String(text)), "") {
		if r, _ := utf8.DecodeRuneInString(character); unicode.Is(unicode.Cherokee, r) {
			character = strings.ToUpper(character) // x/text swaps this script's cases
		}
		folded.WriteString(character)
	}
	return folded.String()
}

// Tokens returns the tokens of the folded text.
func Tokens(text string) []string {
	var tokens []string
	folded := Fold(text)
	// These describe the last token: where it starts, whether it can continue, and whether its script uses spaces.
	var start int
	var open, spaced bool
	for i, r := range folded {
		letter := unicode.In(r, unicode.L, unicode.N)
		unspaced := r >= utf8.RuneSelf && unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana,
			unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar)
		switch {
		case open && (unicode.IsMark(r) || letter && spaced && !unspaced):
			tokens[len(tokens)-1] = folded[start : i+utf8.RuneLen(r)]
		case letter:
			tokens = append(tokens, string(r))
			start = i
			open = true
			spaced = !unspaced
		default:
			open = false
		}
	}
	return tokens
}

// Shingles returns the n-grams of words, or of characters, in order and as text.
func Shingles(text string, n int, characters bool) []string {
	whole := strings.Join(strings.Fields(Fold(text)), " ")
	units := strings.Split(whole, "")
	if !characters {
		units = Tokens(text)
	}
	if len(units) < n {
		return []string{"whole:" + whole}
	}
	shingles := make([]string, len(units)-n+1)
	for i := range shingles {
		shingles[i] = "ngram:" + strings.Join(units[i:i+n], "\x00")
	}
	return shingles
}

// Set is a set of shingles.
type Set map[string]bool

// NewSet returns the set of shingles.
func NewSet(shingles []string) Set {
	set := make(Set, len(shingles))
	for _, shingle := range shingles {
		set[shingle] = true
	}
	return set
}

// Jaccard returns the similarity of two sets, and 0 if they share nothing.
func Jaccard(a, b Set) float64 {
	shared := 0
	for shingle := range a {
		if b[shingle] {
			shared++
		}
	}
	if shared == 0 {
		return 0
	}
	return float64(shared) / float64(len(a)+len(b)-shared)
}

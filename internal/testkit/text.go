package testkit

import (
	"math/rand/v2"
	"slices"
	"strings"
)

// Writer makes seeded random text.
type Writer struct{ *rand.Rand }

// NewWriter returns a Writer whose text depends only on the seed.
func NewWriter(seed uint64) Writer { return Writer{rand.New(rand.NewPCG(seed, 1))} }

// Words returns words of five to nine lower-case letters, almost surely all different.
func (w Writer) Words(count int) []string { return w.WordsOf(count, "abcdefghijklmnopqrstuvwxyz") }

// WordsOf returns words over an alphabet.
func (w Writer) WordsOf(count int, alphabet string) []string {
	letters := []rune(alphabet)
	words := make([]string, count)
	for i := range words {
		word := make([]rune, 5+w.IntN(5))
		for j := range word {
			word[j] = letters[w.IntN(len(letters))]
		}
		words[i] = string(word)
	}
	return words
}

// Edited returns a copy with some words replaced, so far apart that each changes five 5-grams.
func (w Writer) Edited(original []string, edits int) []string {
	edited := slices.Clone(original)
	for _, place := range w.Perm(len(original)/5 - 1)[:edits] {
		edited[5*place+4] = w.Words(1)[0]
	}
	return edited
}

// Text joins words with spaces.
func Text(words ...[]string) string { return strings.Join(slices.Concat(words...), " ") }

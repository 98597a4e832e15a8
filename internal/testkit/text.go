package testkit

import (
	"math/rand/v2"
	"slices"
	"strings"
)

// Writer generates random text and data from a seed.
type Writer struct{ *rand.Rand }

// NewWriter returns a Writer whose text depends only on the seed.
func NewWriter(seed uint64) Writer { return Writer{rand.New(rand.NewPCG(seed, 1))} }

// Words returns words of five to nine lower-case letters, almost surely all different.
func (w Writer) Words(count int) []string { return w.WordsOf(count, "abcdefghijklmnopqrstuvwxyz") }

// WordsOf returns words over an alphabet.
func (w Writer) WordsOf(count int, alphabet string) []string {
	letters := []rune(alphabet)
	letter := func() rune { return letters[w.IntN(len(letters))] }
	return Draw(count, func() string { return string(Draw(5+w.IntN(5), letter)) })
}

// Edited returns a copy with some words replaced. They are far enough apart that each one changes five 5-grams.
func (w Writer) Edited(original []string, edits int) []string {
	edited := slices.Clone(original)
	for _, place := range w.Perm(len(original)/5 - 1)[:edits] {
		edited[5*place+4] = w.Words(1)[0]
	}
	return edited
}

// Text joins words with spaces.
func Text(words ...[]string) string { return strings.Join(slices.Concat(words...), " ") }

// Bytes returns random bytes.
func (w Writer) Bytes(count int) []byte { return Draw(count, func() byte { return byte(w.Uint32()) }) }

// Flipped returns a copy of a hash with count of its bits inverted.
func (w Writer) Flipped(hash []byte, count int) []byte {
	flipped := slices.Clone(hash)
	for _, place := range w.Perm(8 * len(hash))[:count] {
		flipped[place/8] ^= 1 << (place % 8)
	}
	return flipped
}

// Draw returns the results of count calls of next, such as w.NormFloat64.
func Draw[T any](count int, next func() T) []T {
	drawn := make([]T, count)
	for i := range drawn {
		drawn[i] = next()
	}
	return drawn
}

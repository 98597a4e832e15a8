// Package shingle turns text in any script into 64-bit hashes of its shingles, which are its n-grams.
//
// Text is folded (NFKC, then full case folding) and split into tokens. A token starts at a letter or number and
// continues over letters, numbers and marks. In a script that is written without spaces, each letter or number is a
// token by itself, with its marks. Everything else separates tokens, including invalid UTF-8.
//
// The hashes are the same on every CPU and in every release, except for characters that a newer Unicode edition adds.
package shingle

import (
	"fmt"
	"math/bits"

	"github.com/zeebo/xxh3"
)

// Unit is what a shingle consists of.
type Unit int

const (
	// Word shingles are sequences of tokens.
	Word Unit = iota
	// Char shingles are sequences of characters of the folded text, with white space collapsed.
	Char
)

// maxN keeps the rolling hash far from the lengths at which a polynomial
// modulo 2^64 has known collisions.
const maxN = 256

// Options chooses the shingles. The zero value gives word 5-grams.
type Options struct {
	Unit Unit
	// N is the number of units in a shingle, up to 256. Longer shingles make one
	// edit count for more. The default is 5 for Word and 24 for Char.
	N int
}

// Shingler hashes the shingles of texts. It reuses its buffers, so it is not safe for concurrent use.
type Shingler struct {
	unit Unit
	n    int
	// leaving is the weight of the oldest unit in the rolling hash when it leaves the window.
	leaving uint64

	words, plain folder
	edges        []uint32
	hashes       []uint64
}

// New returns a Shingler.
func New(options Options) (*Shingler, error) {
	s := &Shingler{unit: options.Unit, n: options.N, leaving: 1}
	switch {
	case s.unit != Word && s.unit != Char:
		return nil, fmt.Errorf("shingle: unknown unit %d", s.unit)
	case s.n < 0 || s.n > maxN:
		return nil, fmt.Errorf("shingle: a shingle has 1 to %d units, not %d", maxN, s.n)
	case s.n == 0 && s.unit == Word:
		s.n = 5
	case s.n == 0:
		s.n = 24
	}
	for range s.n {
		s.leaving *= rollingBase
	}
	s.words.form = &wordForm
	s.plain.form = &plainForm
	return s, nil
}

// NewVisible returns a Shingler that first drops what a reader does not see: Unicode's
// default-ignorable characters, such as soft hyphens and zero-width spaces, and the
// tatweel. The neardup command shingles this way.
func NewVisible(options Options) (*Shingler, error) {
	s, err := New(options)
	if err != nil {
		return nil, err
	}
	s.words.form = &visibleWordForm
	s.plain.form = &visiblePlainForm
	return s, nil
}

// Hashes returns the hash of each shingle in the order of the text, repeats
// included. A text of fewer than N units has one shingle: the whole folded text,
// trimmed, white space collapsed. The slice is valid until the next call.
func (s *Shingler) Hashes(text []byte) []uint64 {
	s.hashes = s.hashes[:0]
	var whole []byte
	if s.unit == Word {
		s.hashWords(text)
	} else {
		whole = collapseSpace(s.plain.fold(text))
		s.hashCharacters(whole)
	}
	if len(s.hashes) >= s.n {
		return s.roll()
	}
	if s.unit == Word {
		whole = collapseSpace(s.plain.fold(text))
	}
	s.hashes = append(s.hashes[:0], xxh3.HashSeed(whole, wholeTextSeed))
	return s.hashes
}

const (
	rollingBase   = 0x9e3779b97f4a7c13
	wholeTextSeed = 0x6e65617264757021
)

// roll replaces the hashes of the units with the hashes of the shingles, in place. Each is a rolling polynomial hash,
// mixed so that its low bits depend on all the others.
func (s *Shingler) roll() []uint64 {
	var sum uint64
	for _, unit := range s.hashes[:s.n-1] {
		sum = sum*rollingBase + unit
	}
	entering := s.hashes[s.n-1:]
	shingles := s.hashes[:len(entering)]
	var left uint64 // the term of the unit that has just left the window
	leaving := s.leaving
	for i, unit := range entering {
		sum = sum*rollingBase + (unit - left)
		left = shingles[i] * leaving
		mixed := (sum ^ sum>>32) * 0xd6e8feb86659fd93
		shingles[i] = mixed ^ mixed>>32
	}
	return shingles
}

// hashPair hashes up to 16 bytes. Each constant has a byte that UTF-8 never
// uses, so no text can make a factor zero.
func hashPair(low, high uint64) uint64 {
	hi, lo := bits.Mul64(low^0xff51afd7ed558ccd, high^0xfec4ceb91a85ec53)
	return hi ^ lo
}

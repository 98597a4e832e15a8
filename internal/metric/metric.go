// Package metric is all that the pipeline knows of a measure of likeness:
// row → signature → band keys, a group of rows → a filter for its pairs, and two rows → exact score.
package metric

import (
	"bytes"
	"errors"

	"github.com/neardup/neardup/internal/fields"
)

// Metric is safe for concurrent use, and gives the same bits on every CPU.
type Metric interface {
	// SignatureSize is the length of every signature.
	SignatureSize() int
	// SketchSize is how many leading bytes of a signature Agreement needs.
	SketchSize() int
	NewSigner() Signer
	// Keys appends at most one key for each band. Keys of different bands do not collide.
	Keys(dst []uint64, signature []byte) []uint64

	// Agreement sets out[i] to how alike signature and the i-th of the packed
	// signatures in others look; more is more alike. All may be cut to their sketches.
	Agreement(out []int32, signature, others []byte)
	// Plausible is the agreement below which a pair is not worth verifying. What
	// that loses is part of the promised recall.
	Plausible() int32

	NewVerifier() Verifier
	// NewFilter reads a group of prepared values, and returns a filter for their pairs.
	NewFilter(group Group, candidates Candidates) Filter
	// Chance is the probability that a pair with this exact score shares a band.
	Chance(score float64) float64
}

// Digest is equal for two rows only if the metric cannot tell them apart.
type Digest [2]uint64

// ErrMatchesNothing marks a value that is kept like a null, such as a zero vector under cosine.
var ErrMatchesNothing = errors.New("the value matches nothing")

// Signer belongs to one goroutine.
type Signer interface {
	// Sign fills signature from a row's value. Any error but ErrMatchesNothing
	// makes it a bad row, and says what is wrong with the value.
	Sign(signature, value []byte) (Digest, error)
}

// Verifier scores values that were signed without error, one against many. It belongs to one goroutine.
type Verifier interface {
	// Prepare returns what the other methods take in place of a value: for a text, its
	// set of shingles. That is valid until the next call, and unloads what was loaded.
	Prepare(value []byte) (prepared []byte)
	// Load chooses the one value, which must not change while it is loaded.
	Load(prepared []byte)
	// Match reports whether a value is a duplicate of the loaded one, and if so their exact score.
	Match(prepared []byte) (score float64, ok bool)
	// Score is the exact score of any value with the loaded one.
	Score(prepared []byte) float64
}

// Score returns the exact score of two values.
func Score(v Verifier, a, b []byte) float64 {
	first := bytes.Clone(v.Prepare(a))
	second := v.Prepare(b)
	v.Load(first)
	return v.Score(second)
}

// ScoreTexts is Score for two texts, such as one field of two rows.
func ScoreTexts(v Verifier, a, b []byte) float64 { return Score(v, fields.OfText(a), fields.OfText(b)) }

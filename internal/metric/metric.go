// Package metric is all that the pipeline knows of a measure of likeness:
// row → signature → band keys, and two rows → exact score.
package metric

import "errors"

// Metric is safe for concurrent use, and gives the same bits on every CPU.
type Metric interface {
	// SignatureSize is the length of every signature.
	SignatureSize() int
	// SketchSize is how many leading bytes of a signature Agreement needs: an even
	// number, since large buckets are searched by the 16-bit words that sketches share.
	SketchSize() int
	NewSigner() Signer
	// Keys appends at most one key for each band. Keys of different bands do not collide.
	Keys(dst []uint64, signature []byte) []uint64

	// Agreement sets out[i] to how alike signature and the i-th of the packed
	// signatures in others look; more is more alike. All may be cut to their sketches.
	Agreement(out []int32, signature, others []byte)
	// Cutoffs returns the agreement below which a pair is not worth verifying,
	// and the one from which it is more likely than not to be a match. What the
	// first loses is part of the promised recall.
	Cutoffs() (plausible, likely int32)

	NewVerifier() Verifier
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

// Verifier scores pairs among a set of values that were signed without error.
// It belongs to one goroutine.
type Verifier interface {
	// Reset forgets all values and keeps the memory.
	Reset()
	// Add prepares a value and returns its number, counted from 0. The verifier
	// may keep the slice, which need not be aligned, until Reset.
	Add(value []byte) int
	// Match reports whether two values are duplicates, and if so their exact
	// score. Consecutive calls with the same a are the cheapest.
	Match(a, b int) (score float64, ok bool)
	// Score is the exact score of any two values.
	Score(a, b int) float64
}

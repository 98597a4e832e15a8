// Package metric implements the measures of similarity and distance behind one interface.
//
// A Signer turns a row's value into a signature. A band is a few hashes of the signature, and rows with an equal band
// key become candidates. The sketch is the leading part of the signature: comparing two sketches estimates cheaply how
// similar two rows are. A Filter rules out most pairs of a crowd, and a Verifier computes a pair's exact score, which
// is its similarity or distance. The limit is the score that duplicates must reach.
//
// As in the flags --bands and --rows, the "rows" of a band are its hashes, not input rows. A banding is a choice of
// both numbers. Conversions such as float64(a*b) keep the compiler from fusing a multiplication with an addition, which
// would round differently on different CPUs.
package metric

import (
	"bytes"
	"errors"

	"github.com/neardup/neardup/internal/fields"
)

// Metric is one measure with all of its settings. It is safe for concurrent use, and gives the same bits on every CPU.
type Metric interface {
	// SignatureSize is the length of every signature.
	SignatureSize() int
	// SketchSize is how many leading bytes of a signature Agreement needs.
	SketchSize() int
	NewSigner() Signer
	// Keys appends at most one key for each band. Keys of different bands do not collide.
	Keys(dst []uint64, signature []byte) []uint64

	// Agreement compares signature with each of the signatures packed in others, and sets out[i] to a number that is
	// higher for more similar rows. It accepts sketches in place of signatures, if all arguments are sketches.
	Agreement(out []int32, signature, others []byte)
	// Plausible is the minimum agreement of a pair that is worth verifying. The recall accounts for the pairs below it.
	Plausible() int32

	NewVerifier() Verifier
	// Fields returns the fields in which the rows of a group differ, with the most useful one first. Duplicates match in
	// every field, so a filter of any one of them loses no pair. There is at least one, and at most MaxFields.
	Fields(group Group) []Field
	// NewFilter reads a group of prepared values, and returns a filter for their pairs.
	NewFilter(group Group, field Field, candidates Candidates) Filter
	NewKeyer() Keyer
	// Chance is the probability that a pair with this exact score shares a band.
	Chance(score float64) float64
}

// Digest is a 128-bit hash of a value. Rows with equal digests are identical as far as the metric is concerned.
type Digest [2]uint64

// ErrMatchesNothing marks a value that is kept like a null, such as a zero vector under cosine.
var ErrMatchesNothing = errors.New("the value matches nothing")

// Signer computes signatures. It is not safe for concurrent use.
type Signer interface {
	// Sign fills signature from a row's value. An error other than ErrMatchesNothing says why the value is invalid.
	Sign(signature, value []byte) (Digest, error)
}

// Verifier scores one value against many. All must have been signed without error. It is not safe for concurrent use.
type Verifier interface {
	// Prepare converts a value to the form that the other methods take, such as the set of shingles of a text. The
	// result is valid until the next call. Load must be called again afterwards.
	Prepare(value []byte) (prepared []byte)
	// Load sets the value that Match and Score compare with. It must not change while it is loaded.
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

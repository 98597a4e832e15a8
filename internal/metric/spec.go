package metric

import (
	"cmp"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/ignore"
)

// These are the values of --metric.
const (
	Jaccard   = "jaccard"
	Cosine    = "cosine"
	Euclidean = "euclidean"
	Manhattan = "manhattan"
	Hamming   = "hamming"
	SimHash   = "simhash"
	Exact     = "exact"
)

// Spec holds every setting that affects signatures and scores. It is sent to workers and stored in indexes, so equal
// specs must give equal signatures in every release.
type Spec struct {
	Name string `json:"metric"`
	// Limit is the minimum similarity, or the maximum distance, of two duplicates.
	Limit  float64 `json:"limit"`
	Recall float64 `json:"recall"`
	Seed   uint64  `json:"seed"`
	// Bands and Rows are chosen by Fit when they are zero.
	Bands int `json:"bands"`
	Rows  int `json:"rows"`

	Shingle string     `json:"shingle,omitempty"`
	NGram   int        `json:"ngram,omitempty"`
	Ignore  ignore.Set `json:"ignore,omitempty"`
	// VisibleOnly records that invisible characters were dropped before text was folded, as they always are now.
	// An index of text without it was made under the rule of format 1.
	VisibleOnly bool `json:"visible_only,omitempty"`

	// HasWithin is set under --within.
	HasWithin bool `json:"grouped,omitempty"`

	// Family is the kind of hash under cosine; Fit fills in the default.
	Family string `json:"family,omitempty"`
	// Dimension is the length of every vector, or the number of bits of every hash.
	Dimension int `json:"dimension,omitempty"`
	// Fitted holds, as JSON, whatever else Fit chose from the data.
	Fitted []byte `json:"fitted,omitempty"`
}

// HasOldFold reports whether an index was made with the fold of format 1.
func (s Spec) HasOldFold() bool { return s.usesShingles() && !s.VisibleOnly }

// Current returns the spec that signing the same rows again would record.
func (s Spec) Current() Spec {
	s.VisibleOnly = s.usesShingles()
	return s
}

// Kind is what the compared column must hold.
func (s Spec) Kind() table.Kind {
	switch s.Name {
	case Cosine, Euclidean, Manhattan:
		return table.Vector
	case Hamming:
		return table.Bits
	case Exact:
		return table.Key
	default:
		return table.Text
	}
}

// HasFields reports whether values are in the form of package fields.
func (s Spec) HasFields() bool { return s.Kind() == table.Text || s.Kind() == table.Key }

// IsDistance reports whether a lower score means more alike.
func (s Spec) IsDistance() bool { return s.Name != Jaccard && s.Name != Cosine && s.Name != Exact }

// Identical is the score of two equal values.
func (s Spec) Identical() float64 {
	if s.IsDistance() {
		return 0
	}
	return 1
}

// Compare orders scores from more alike to less.
func (s Spec) Compare(a, b float64) int {
	if s.IsDistance() {
		return cmp.Compare(a, b)
	}
	return cmp.Compare(b, a)
}

// Closer reports whether score a means more alike than score b.
func (s Spec) Closer(a, b float64) bool { return s.Compare(a, b) < 0 }

// ScoreName is what users call a score.
func (s Spec) ScoreName() string {
	if s.IsDistance() {
		return "distance"
	}
	return "similarity"
}

// LimitFlag is the flag that sets the limit.
func (s Spec) LimitFlag() string {
	if s.IsDistance() {
		return "--max-distance"
	}
	return "--threshold"
}

// LimitName is what users call the limit.
func (s Spec) LimitName() string {
	if s.IsDistance() {
		return "maximum distance"
	}
	return "threshold"
}

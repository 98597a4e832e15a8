package dedup

import (
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine"
)

// Decisions carries each decision to the shard of its row.
var Decisions = engine.NewStream[Decision]("decisions")

// Decision says whether a member of a cluster is kept or removed, and why. A row that is in no cluster has no Decision.
type Decision struct {
	Doc corpus.Doc
	// Cluster identifies the cluster by its earliest member.
	Cluster corpus.Doc
	// Twin is the kept row that a removed row is a duplicate of.
	Twin corpus.Doc
	// Score is the exact score with the twin, if the reason is Duplicate.
	Score  float64
	Reason Reason
}

// Reason says why a row is kept or removed. It is as wide as the other fields, because records have no padding.
type Reason uint64

const (
	// Kept is a member that is not removed.
	Kept Reason = iota
	// Duplicate is removed because its score with its twin reaches the threshold.
	Duplicate
	// Linked is removed under --transitive, although it is connected to its twin only through other rows.
	Linked
)

// Removes reports whether the row is removed.
func (d Decision) Removes() bool { return d.Reason != Kept }

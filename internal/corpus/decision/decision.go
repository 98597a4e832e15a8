// Package decision is all that a pass hands to the writer.
package decision

import (
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine"
)

// Stream carries decisions, each to the shard of its document.
var Stream = engine.NewStream[Decision]("decisions")

// Decision is what a pass makes of a document: the reason, and the evidence for it.
// A document with no decision is kept.
type Decision struct {
	Doc corpus.Doc
	// Cluster is the first of the cluster's members.
	Cluster corpus.Doc
	// Twin is the kept document for which a removed one goes.
	Twin corpus.Doc
	// Score is the exact score with the twin, if the reason is Duplicate.
	Score  float64
	Reason Reason
}

// Reason says why a document stays or goes. It is as wide as the other fields, since records have no padding.
type Reason uint64

const (
	// Kept is a member of a cluster that stays.
	Kept Reason = iota
	// Duplicate goes because it is like its twin.
	Duplicate
	// Linked goes under --transitive, though only other rows link it to its twin.
	Linked
)

// Removes reports whether the document goes.
func (d Decision) Removes() bool { return d.Reason != Kept }

// Leaks carries the reasons of the other pass, each to the shard of its document.
var Leaks = engine.NewStream[Leak]("leaks")

// Leak says that a document goes because it contains an item of an evaluation set. It then has no Decision.
type Leak struct {
	Doc      corpus.Doc
	Coverage float64
	Item     uint32
	// ValueBytes is here because the document is stored as one that is not judged.
	ValueBytes uint32
}

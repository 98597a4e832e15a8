// Package change defines the record in which a pass tells the writer what to do with a row.
package change

import (
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine"
)

// Stream carries each change to the shard of its row.
var Stream = engine.NewStream[Change]("changes")

// Change says that a row of the inputs is removed. A row has at most one, and a row with none is copied as it is.
type Change struct {
	Doc corpus.Doc
	// UnindexedBytes is the size of the row's value if the row was removed during signing, and otherwise 0. The summary
	// needs this size, and the index does not store it for such a row.
	UnindexedBytes int64
}

// Set is the changes that one stage stored.
type Set struct {
	engine.Dataset
	Count int64
}

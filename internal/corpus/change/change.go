// Package change is all that the writer knows of what the passes decided.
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
	// UnindexedBytes is the size of the row's value if the row was removed while it was signed, and 0 otherwise.
	// The index holds no size for such a row, and the summary needs it.
	UnindexedBytes int64
}

// Set is the stored changes of one stage.
type Set struct {
	engine.Dataset
	Count int64
}

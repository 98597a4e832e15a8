package decontaminate

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
)

func init() { engine.Register(&screen{}) }

// matches carries each match to the shard of its row.
var matches = engine.NewStream[match]("matches")

// match says that a row contains an item.
type match struct {
	Doc      corpus.Doc
	Coverage float64
	Item     uint32
	// ValueBytes is the size of the row's value. The index cannot supply it, because it stores a removed row like a null.
	ValueBytes uint32
}

// The counts that the screen adds to the sign stage.
const (
	matchCount        = "matches"
	contaminatedCount = "contaminated"
)

// screen searches each row for the items, with the shingles that signing has just made.
type screen struct {
	Items   engine.Shared[contamination.Set]
	Metric  metric.Spec
	matcher *contamination.Matcher
}

func (s *screen) Start(t *engine.Task, codec *metric.Codec) {
	s.matcher = s.Items.Get(t).NewMatcher()
	s.matcher.Follow(codec, s.Metric)
}

func (s *screen) Removes(t *engine.Task, d *index.Document, value []byte) bool {
	found := s.matcher.Find(value)
	if len(found) == 0 {
		return false
	}
	for _, m := range found {
		matches.Put(t, t.Partition, match{Doc: d.Doc, Coverage: m.Coverage, Item: m.Item, ValueBytes: uint32(d.ValueBytes)})
	}
	t.Count(matchCount, len(found))
	t.Count(contaminatedCount, 1)
	return true
}

func (*screen) Emitted(signed engine.Output) beam.PCollection { return matches.Of(signed) }

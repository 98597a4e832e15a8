package decontaminate

import (
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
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
	unsearchedCount   = "unsearched_bad_rows"
	// roleCount, followed by one of --search-roles, counts the rows that have that role.
	roleCount = "searched_role_"
)

// screen searches each row for the items. Usually it uses the shingles that signing has just made.
type screen struct {
	Items  engine.Shared[contamination.Set]
	Metric metric.Spec
	// Searched, unless nil, reads other columns or roles than are compared. Each split is then searched before it is signed.
	Searched *engine.Shared[corpus.Corpus]

	matcher *contamination.Matcher
	// found holds the matches of that search, by row in the split.
	found map[uint32][]contamination.Match
}

func (s *screen) Start(t *engine.Task, codec *metric.Codec) {
	if s.matcher = s.Items.Get(t).NewMatcher(); s.Searched == nil {
		s.matcher.Follow(codec, s.Metric)
	}
}

func (s *screen) StartSplit(t *engine.Task, split int) error {
	if s.Searched == nil {
		return nil
	}
	searched := s.Searched.Get(t)
	roles := searched.FileOf(split).Columns.Roles
	s.found = map[uint32][]contamination.Match{}
	return searched.Scan(t.Context, split, t.IdleCores, func(row *table.Row) error {
		if row.Index%1024 == 0 {
			t.Progress(0)
		}
		if row.Bad {
			t.Count(unsearchedCount, 1)
		}
		if found := s.matcher.Find(row.Value); len(found) > 0 {
			s.found[row.Index] = slices.Clone(found)
		}
		for key := range fields.Each(row.Value) {
			if slices.Contains(roles, key.Role) {
				t.Count(roleCount+key.Role, 1)
			}
		}
		return nil
	})
}

func (s *screen) Removes(t *engine.Task, d *index.Document, row *table.Row) bool {
	found := s.found[row.Index]
	if s.Searched == nil && d.IsSigned {
		found = s.matcher.Find(row.Value)
	} else if s.Searched == nil && row.Bad {
		t.Count(unsearchedCount, 1)
	}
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

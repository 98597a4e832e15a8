package search

import (
	"math"

	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/metric"
)

// scorer stores the prepared values, scores pairs of them, and counts the work.
type scorer struct {
	metric metric.Metric
	// preparer exists only while values are stored, because its buffers are several times the size of the largest.
	preparer, verifier metric.Verifier
	limits             Limits
	space              spill.Space
	checkpoint         func()

	values *spill.Array[byte]
	// If isLoaded is true, loaded is the value that the verifier compares with, and loadedBytes is a copy of it.
	loaded      Value
	isLoaded    bool
	loadedBytes []byte
	joined      []byte

	// groupWork is the work that the group has left. After it is spent, scanWork is what the current scan has left.
	groupWork, scanWork int64
}

// Value says where a prepared value is stored.
type Value struct{ start, end int }

// Store prepares a row's value and keeps it until the searcher is closed.
func (s *scorer) Store(value []byte) Value {
	s.checkpoint()
	if s.preparer == nil {
		s.preparer = s.metric.NewVerifier()
	}
	start := s.values.Len()
	s.values.AppendAll(s.preparer.Prepare(value))
	return Value{start, s.values.Len()}
}

// Prepared returns a stored value, which is valid until the next call of any method.
func (s *scorer) Prepared(v Value) []byte { return s.values.Slice(v.start, v.end, &s.joined) }

func (s *scorer) match(a, b Value) (score float64, ok bool) {
	if !s.isLoaded || s.loaded != a {
		s.loadedBytes = s.values.AppendTo(s.loadedBytes[:0], a.start, a.end)
		s.verifier.Load(s.loadedBytes)
		s.loaded = a
		s.isLoaded = true
	}
	return s.verifier.Match(s.Prepared(b))
}

// These are the costs of other operations, as multiples of one comparison of codes in the common list.
const (
	rareEntryWork   = 4
	failedScoreWork = 64
)

func (s *scorer) allowWork(rows int) {
	s.groupWork = math.MaxInt64
	if rows > s.limits.CompleteRows {
		s.groupWork = s.limits.Work + int64(rows)*s.limits.WorkPerRow
	}
}

func (s *scorer) startScan() { s.scanWork = s.limits.ShortScanWork }

func (s *scorer) spend(work int) {
	if s.groupWork > 0 {
		s.groupWork -= int64(work)
	} else {
		s.scanWork -= int64(work)
	}
}

func (s *scorer) hasWorkLeft() bool { return s.groupWork > 0 || s.scanWork > 0 }

package dedup

import (
	"cmp"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
)

func init() { engine.Register(&digestStep{}, &copyStep{}, &inheritStep{}) }

var (
	// digests are partitioned by a hash of the digest.
	digests = engine.NewStream[digest]("digests")
	// withdrawn lists the copies. Each goes to the shard that holds it, so that no band keys are made for it.
	withdrawn = engine.NewStream[corpus.Doc]("withdrawn")
	// copies and copySets go to the shard of the representative.
	copies   = engine.NewStream[copyOf]("copies")
	copySets = engine.NewStream[copySet]("copy sets")
)

type digest struct {
	Digest metric.Digest
	corpus.Ranked
}

// copyOf is an input row that has the same digest as a better row, its representative.
type copyOf struct{ Representative, Copy corpus.Doc }

// copySet is a representative that has copies. First is the earliest row among it and its copies, which need not be the best.
type copySet struct{ Representative, First corpus.Doc }

// collapseCopies adds the steps that find copies. rows is what Source.Each needs. It emits withdrawn, copies and copySets.
func (b stepBase) collapseCopies(g *engine.Graph, partitions int, rows beam.PCollection) engine.Output {
	digested := g.Apply(&digestStep{stepBase: b, Partitions: partitions}, rows)
	return g.Apply(&copyStep{stepBase: b}, digests.Of(digested))
}

type digestStep struct {
	stepBase
	Partitions int
}

func (s *digestStep) Run(t *engine.Task) error {
	return s.Source.Value.Each(t, index.WithoutSignatures, func(d *index.Document) error {
		if d.IsSigned {
			digests.Put(t, record.Partition(d.Digest[0], s.Partitions), digest{d.Digest, d.Ranked})
		}
		return nil
	})
}

// copyStep lets the best row with each digest represent the others.
type copyStep struct {
	stepBase
	grouper record.Grouper[digest]
}

func (s *copyStep) Run(t *engine.Task) error {
	sorted := digests.Repeated(t, &s.grouper, func(a, b digest) int {
		// The key is only the first half of the digest.
		if a.Digest[1] != b.Digest[1] {
			return cmp.Compare(a.Digest[1], b.Digest[1])
		}
		return a.Compare(b.Ranked)
	})
	total := 0
	for best := range sorted.All() {
		set := copySet{Representative: best.Doc, First: best.Doc}
		count := 0
		for next := range sorted.While(func(next *digest) bool { return next.Digest == best.Digest }) {
			if s.Metric.Bands > 0 {
				withdrawn.Put(t, s.shardOf(next.Doc), next.Doc)
			}
			if !s.isReference(next.Doc) {
				copies.Put(t, s.shardOf(best.Doc), copyOf{Representative: best.Doc, Copy: next.Doc})
				set.First = min(set.First, next.Doc)
				count++
			}
		}
		if count > 0 {
			copySets.Put(t, s.shardOf(best.Doc), set)
		}
		total += count
	}
	t.Count(copyCount, total)
	return nil
}

// decideCopies takes copies, copySets and any decisions of decideStep. It emits those decisions, one for each copy, and the changes.
func (b stepBase) decideCopies(g *engine.Graph, inputs ...beam.PCollection) engine.Output {
	return g.Apply(&inheritStep{stepBase: b}, inputs...)
}

// inheritStep forwards the decisions of a shard, and derives the decision for each copy from that of its representative.
type inheritStep struct {
	stepBase
	members, removed, removedAgainst, clusters int
}

func (s *inheritStep) Run(t *engine.Task) error {
	s.members, s.removed, s.removedAgainst, s.clusters = 0, 0, 0, 0
	searched := Decisions.Sorted(t, nil)
	allCopies := copies.Sorted(t, nil)
	for set := range copySets.Sorted(t, nil).All() {
		for earlier := range searched.While(func(d *Decision) bool { return d.Doc < set.Representative }) {
			s.emit(t, earlier)
		}
		decided, found := searched.Find(uint64(set.Representative))
		if !found && s.OnlyAgainst && !s.isReference(set.Representative) {
			allCopies.SkipKey(uint64(set.Representative))
			continue
		}
		if !found {
			decided = Decision{Doc: set.Representative, Cluster: set.First}
		}
		s.emit(t, decided)

		if !decided.Removes() {
			decided.Reason = Duplicate
			decided.Twin = set.Representative
			decided.Score = s.Metric.Identical()
		}
		for c := range allCopies.WithKey(uint64(set.Representative)) {
			decided.Doc = c.Copy
			s.emit(t, decided)
		}
	}
	for later := range searched.All() {
		s.emit(t, later)
	}
	t.Count(memberCount, s.members)
	t.Count(removedCount, s.removed)
	t.Count(removedAgainstCount, s.removedAgainst)
	t.Count(clusterCount, s.clusters)
	return nil
}

func (s *inheritStep) emit(t *engine.Task, d Decision) {
	Decisions.Put(t, s.shardOf(d.Doc), d)
	s.members++
	if d.Removes() {
		change.Stream.Put(t, s.shardOf(d.Doc), change.Change{Doc: d.Doc})
		s.removed++
	}
	if d.Removes() && s.isReference(d.Twin) {
		s.removedAgainst++
	}
	if d.Doc == d.Cluster {
		s.clusters++
	}
}

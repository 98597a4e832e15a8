package dedup

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/numeric/portable"
)

func init() { engine.Register(&keyStep{}, &bucketStep{}) }

var (
	// memberships and links go to the shard of their document.
	memberships = engine.NewStream[membership]("memberships")
	links       = engine.NewStream[link]("links")
)

// membership says that a document is in a bucket whose sketches are to be compared.
type membership struct {
	Doc    corpus.Doc
	Bucket uint64
}

// link puts a document in the same group as Head, the latest of some linked rows of a bucket. A head is also linked to itself.
type link struct{ Doc, Head corpus.Doc }

// findBuckets adds the steps that find buckets. Its inputs are what Source.Each needs, and any withdrawn copies. It
// emits memberships for small buckets, and links for large ones.
func (b stepBase) findBuckets(g *engine.Graph, partitions int, inputs ...beam.PCollection) engine.Output {
	keyed := g.Apply(&keyStep{stepBase: b, Partitions: partitions}, inputs...)
	return g.Apply(&bucketStep{stepBase: b}, bandKeys.Of(keyed))
}

type keyStep struct {
	stepBase
	Partitions int
	keys       []uint64
	batch      keyBatch
}

func (s *keyStep) Run(t *engine.Task) error {
	if err := s.loadMetric(); err != nil {
		return err
	}
	represented := withdrawn.Sorted(t, nil)
	s.batch.reset(t, s.Partitions)
	err := s.Source.Value.Each(t, index.WithSignatures, func(d *index.Document) error {
		if _, isCopy := represented.Find(uint64(d.Doc)); isCopy || !d.IsSigned {
			return nil
		}
		s.keys = s.metric.Keys(s.keys[:0], s.codec.Signature(d.Stored))
		s.batch.add(d.Doc, s.keys)
		return nil
	})
	s.batch.flush()
	return err
}

type bucketStep struct {
	stepBase
	keys    keyReader
	members []corpus.Doc
}

func (s *bucketStep) Run(t *engine.Task) error {
	// The latest row comes first. If it is a reference, the whole bucket holds only references and can be skipped.
	sorted := s.keys.repeated(t)
	count := 0
	for sorted.Peek() != nil {
		latest := *sorted.Peek()
		if s.isReference(latest.doc()) {
			sorted.SkipKey(latest.Key)
			continue
		}
		s.members = s.members[:0]
		for member := range sorted.WithKey(latest.Key) {
			// Two bands of one row may, very rarely, have one key.
			if last := len(s.members) - 1; last < 0 || s.members[last] != member.doc() {
				s.members = append(s.members, member.doc())
			}
			if len(s.members) > s.Limits.SketchedBucket {
				break
			}
		}
		if len(s.members) <= s.Limits.SketchedBucket {
			count += s.putMemberships(t)
			continue
		}
		for _, doc := range s.members {
			links.Put(t, s.shardOf(doc), link{doc, latest.doc()})
		}
		for member := range sorted.WithKey(latest.Key) {
			links.Put(t, s.shardOf(member.doc()), link{member.doc(), latest.doc()})
		}
	}
	t.Count(membershipCount, count)
	return nil
}

func (s *bucketStep) putMemberships(t *engine.Task) (count int) {
	if len(s.members) < 2 || s.OnlyAgainst && !s.isReference(s.members[len(s.members)-1]) {
		return 0
	}
	// Duplicates share many bands. Naming a bucket by its members merges those buckets, so they are compared only once.
	var name uint64
	for _, doc := range s.members {
		name += portable.Mix(^uint64(doc))
	}
	for _, doc := range s.members {
		memberships.Put(t, s.shardOf(doc), membership{doc, name})
	}
	return len(s.members)
}

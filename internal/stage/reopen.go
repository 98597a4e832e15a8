package stage

import (
	"cmp"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/bucket"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/job"
)

func init() { engine.Register(&survivorStep{}, &regroupStep{}) }

// Reopen lets kept rows whose search was cut short look again, among kept rows only,
// and stores the pairs that are new. earlier holds the results of Pairs and of each
// Reopen so far.
//
// When no search finds more, every removed row has a better kept twin and no two
// kept rows that were compared are twins. In buckets that are not crowded, that is
// the answer from all pairs, since no other has both properties.
func Reopen(g *engine.Graph, p Plan, earlier []*engine.Result, resolved *engine.Result) {
	first := earlier[0]
	count := first.Counts[CrowdedSeats]
	kept := g.Apply(&survivorStep{Partitions: g.Partitions(count * int64(record.Size[seat]()))},
		seats.Load(g, first.Datasets["seats"]), verdicts.Load(g, resolved.Datasets["verdicts"]))
	regrouped := g.Apply(&regroupStep{FirstInput: p.FirstInputDoc()}, seats.Of(kept))

	candidates := g.Dataset("pairs", 0, first.Datasets["pairs"].End)
	inputs := []beam.PCollection{pairs.Of(link(g, p, len(earlier)+1, seats.Of(regrouped), count, candidates.End))}
	for _, result := range earlier {
		inputs = append(inputs, triedPairs.Load(g, result.Datasets["pairs"]))
	}
	g.Apply(&distinctStep{To: candidates, Round: len(earlier) + 1}, inputs...)
}

// survivorStep passes on the seats of kept rows. It goes by the default removal
// rule under --transitive too, so that both give the same clusters.
type survivorStep struct {
	Partitions int
	flags      []uint8
}

func (s *survivorStep) Run(t *engine.Task) error {
	s.flags = s.flags[:0]
	flagsOf := func(doc job.Doc) *uint8 {
		if missing := int(doc.Index()) + 1 - len(s.flags); missing > 0 {
			s.flags = append(s.flags, make([]uint8, missing)...)
		}
		return &s.flags[doc.Index()]
	}
	for _, v := range verdicts.Take(t) {
		*flagsOf(v.Doc) = uint8(v.Flags)
	}
	for _, next := range seats.Take(t) {
		flags := *flagsOf(next.Doc)
		if next.Open == openIfInDoubt {
			next.Open = openIf(flags&isInDoubt != 0)
		}
		if flags&hasKeptTwin == 0 {
			seats.Put(t, record.Partition(next.Bucket, s.Partitions), next)
		}
	}
	return nil
}

type regroupStep struct {
	FirstInput job.Doc
	grouper    record.Grouper[seat]
}

func (s *regroupStep) Run(t *engine.Task) error {
	for group := range s.grouper.Groups(seats.Take(t)) {
		// Removals may have brought rows of different chunks together.
		chunks := int(slices.MaxFunc(group, func(a, b seat) int { return cmp.Compare(a.Chunk, b.Chunk) }).Chunk)
		if len(group) <= (chunks-1)*bucket.MostMembers {
			for i := range group {
				group[i].Open |= openIf(group[i].Chunk > 1 && group[i].Doc >= s.FirstInput)
			}
		}
		putSeats(t, group)
	}
	return nil
}

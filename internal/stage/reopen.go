package stage

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/flow"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/record"
)

func init() { flow.Register(&survivorStep{}, &regroupStep{}) }

// Reopen lets each kept row whose search was cut short look again, among kept rows
// only, and stores the pairs that are new. earlier holds the results of Pairs and
// of each Reopen so far.
//
// When no search finds more, every removed row has a better kept twin and no two
// kept candidates are twins. Only the answer from all pairs has both properties.
func Reopen(g *flow.Graph, p Plan, earlier []*flow.Result, resolved *flow.Result) {
	first := earlier[0]
	count := first.Counts[CrowdedSeats]
	kept := g.Apply(&survivorStep{Partitions: g.Partitions(count * int64(record.Size[seat]()))},
		seats.Load(g, first.Datasets["seats"]), verdicts.Load(g, resolved.Datasets["verdicts"]))
	regrouped := g.Apply(&regroupStep{}, seats.Of(kept))

	candidates := g.Dataset("pairs", 0, first.Datasets["pairs"].End)
	inputs := []beam.PCollection{pairs.Of(link(g, p, len(earlier)+1, seats.Of(regrouped), count, candidates.End))}
	for _, result := range earlier {
		inputs = append(inputs, triedPairs.Load(g, result.Datasets["pairs"]))
	}
	g.Apply(&distinctStep{To: candidates}, inputs...)
}

// survivorStep passes on the seats of kept rows. It goes by the default removal
// rule under --transitive too, so that both give the same clusters.
type survivorStep struct {
	Partitions int
	removed    []bool
}

func (s *survivorStep) Run(t *flow.Task) error {
	s.removed = s.removed[:0]
	isRemoved := func(doc job.Doc) bool { return int(doc.Index()) < len(s.removed) && s.removed[doc.Index()] }
	for _, v := range verdicts.Take(t) {
		if missing := int(v.Doc.Index()) + 1 - len(s.removed); missing > 0 {
			s.removed = append(s.removed, make([]bool, missing)...)
		}
		s.removed[v.Doc.Index()] = v.Flags&hasKeptTwin != 0
	}
	for _, next := range seats.Take(t) {
		if !isRemoved(next.Doc) {
			seats.Put(t, record.Partition(next.Bucket, s.Partitions), next)
		}
	}
	return nil
}

type regroupStep struct{ grouper record.Grouper[seat] }

func (s *regroupStep) Run(t *flow.Task) error {
	for group := range s.grouper.Groups(seats.Take(t)) {
		putSeats(t, group)
	}
	return nil
}

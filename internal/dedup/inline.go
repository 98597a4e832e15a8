package dedup

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup/components"
	"github.com/neardup/neardup/internal/engine"
)

func init() { engine.Register(&pairStep{}) }

// Inline puts the steps of Run into one pipeline, with no driver and no work files. No size is known in advance and no
// step can be repeated, so the number of partitions is given, and a single worker joins the links between shards.
type Inline struct {
	Settings
	Source     Source
	Partitions int
	// Rows and Values are the blocks that the source needs for Each and for Values.
	Rows, Values beam.PCollection
}

// Decide returns the blocks of decisions and of CutShort.
func (in Inline) Decide(g *engine.Graph) (decisions, cutShort beam.PCollection) {
	b := newStepBase(in.Settings, in.Source, 0)
	collapsed := b.collapseCopies(g, in.Partitions, in.Rows)
	sets := copySets.Of(collapsed)
	found := b.findBuckets(g, in.Partitions, in.Rows, withdrawn.Of(collapsed))
	searched := g.Apply(&decideStep{stepBase: b}, in.groupValues(g, b, found, sets))
	return Decisions.Of(b.decideCopies(g, Decisions.Of(searched), copies.Of(collapsed), sets)), CutShort.Of(searched)
}

// FindPairs returns the blocks of Pairs and of CutShort. It does not collapse copies, because their pairs are wanted too.
func (in Inline) FindPairs(g *engine.Graph) (pairs, cutShort beam.PCollection) {
	b := newStepBase(in.Settings, in.Source, 0)
	paired := g.Apply(&pairStep{stepBase: b}, in.groupValues(g, b, b.findBuckets(g, in.Partitions, in.Rows)))
	return Pairs.Of(paired), CutShort.Of(paired)
}

func (in Inline) groupValues(g *engine.Graph, b stepBase, buckets engine.Output, copySets ...beam.PCollection) beam.PCollection {
	linked, rootLinks := b.linkRows(g, in.Partitions, in.Rows, memberships.Of(buckets), links.Of(buckets))
	graph := components.Whole(rootLinks)
	inputs := append(copySets, in.Values, linked, b.labelRoots(g, in.Partitions, graph))
	return values.Of(g.Apply(&fetchStep{stepBase: b, Partitions: in.Partitions}, inputs...))
}

// Pair is two duplicates.
type Pair struct {
	Better, Worse corpus.Doc
	Score         float64
}

// Pairs are what FindPairs finds.
var Pairs = engine.NewStream[Pair]("pairs")

// maxPairsOfRow limits how many better duplicates a row is paired with, so that the work for a crowd stays linear.
const maxPairsOfRow = 64

type pairStep struct{ stepBase }

func (s *pairStep) Run(t *engine.Task) error {
	return s.withBench(t, func(w *bench) {
		for w.nextGroup() {
			w.Pairs(maxPairsOfRow, func(better, worse uint32, score float64) {
				Pairs.Put(t, t.Partition, Pair{Better: w.doc(better), Worse: w.doc(worse), Score: score})
			})
			w.noteCutShort()
		}
	}, values.Each(t))
}

package dedup

import (
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup/components"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/format/table"
)

func init() { engine.Register(&labelStep{}, &fetchStep{}, &decideStep{}) }

// CutShort holds the documents whose search was ended by the limit of work.
var CutShort = engine.NewStream[corpus.Doc]("cut short")

// labelRoots adds the steps that send the label of each local root to its shard.
func (b stepBase) labelRoots(g *engine.Graph, partitions int, graph components.Graph) beam.PCollection {
	return components.Labels.Of(g.Apply(&labelStep{stepBase: b}, graph.Label(g, partitions)))
}

// labelStep sends the label of each local root, which identifies its group, to the root's shard.
type labelStep struct{ stepBase }

func (s *labelStep) Run(t *engine.Task) error {
	for _, label := range components.Labels.Take(t) {
		components.Labels.Put(t, s.shardOf(corpus.Doc(label.A)), label)
	}
	return nil
}

// fetchStep sends the value of each candidate of a shard to its group. Its inputs are what Source.Values needs, the
// candidates, their labels, and any copySets and giantLabels. It sets the members of giant groups aside.
type fetchStep struct {
	stepBase
	Partitions int
}

func (s *fetchStep) Run(t *engine.Task) error {
	labels := components.Lookup(components.Labels.Take(t))
	sets := copySets.Sorted(t, nil)
	giants := slices.Sorted(giantLabels.Each(t))
	wanted := engine.NewArray[groupRow](t)
	var rows []uint32
	for c := range candidates.Sorted(t, nil).All() {
		row := groupRow{Group: labels.Of(uint64(c.LocalRoot)), Ranked: c.Ranked, First: c.Doc}
		if set, hasCopies := sets.Find(uint64(c.Doc)); hasCopies {
			row.First = set.First
		}
		if _, isGiant := slices.BinarySearch(giants, row.Group); isGiant {
			members.Put(t, t.Partition, member{Ranked: row.Ranked, Group: row.Group, First: row.First, RowInShard: c.RowInShard})
			continue
		}
		wanted.Append(row)
		rows = append(rows, uint32(c.RowInShard))
	}
	return s.Source.Value.Values(t, rows, func(i int, read *table.Row) error {
		head := s.headOf(wanted.Get(i), read)
		values.Put(t, record.Partition(head.Group, s.Partitions), head, read.Value)
		return nil
	})
}

// decideStep emits decisions for the members of the clusters in its groups.
type decideStep struct {
	stepBase
	// AlsoForGiants makes it emit each decision in ordinaryDecisions too.
	AlsoForGiants bool
	// searched counts the bytes that are not yet reported as progress.
	searched int64
}

func (s *decideStep) Run(t *engine.Task) error {
	// firsts holds the earliest member of each cluster, at the index of the row that the searcher identifies the cluster by.
	firsts := spill.NewArray[corpus.Doc](t.Space().Part(32))
	defer firsts.Close()
	t.Count(cutShortCount, 0)
	return s.withBench(t, func(w *bench) {
		for w.nextGroup() {
			w.decide(s.Transitive)
			w.noteCutShort()
			findFirsts(firsts, w)
			s.emit(t, w, firsts)
			t.Count(groupCount, 1)
			t.Max(largestGroupCount, w.Len())
		}
	}, values.Each(t))
}

func (s *decideStep) emit(t *engine.Task, w *bench, firsts *spill.Array[corpus.Doc]) {
	var bytes int64
	for number := range w.Len() {
		row, outcome := w.rows.Get(number), w.Outcome(number)
		bytes += int64(row.ValueBytes) + int64(record.TailedSize[valueHead](0))
		if !outcome.InCluster {
			continue
		}
		d := Decision{Doc: row.Doc, Cluster: firsts.Get(int(outcome.Cluster))}
		if outcome.Removed {
			d.Reason = Linked
			d.Twin = w.doc(outcome.Twin)
		}
		if outcome.Scored {
			d.Reason = Duplicate
			d.Score = outcome.Score
		}
		Decisions.Put(t, s.shardOf(d.Doc), d)
		if s.AlsoForGiants {
			ordinaryDecisions.Put(t, s.shardOf(d.Doc), d)
		}
	}
	if s.searched += bytes; s.searched > 1<<20 {
		t.Progress(s.searched)
		s.searched = 0
	}
}

func findFirsts(firsts *spill.Array[corpus.Doc], w *bench) {
	firsts.Reset()
	for number := range w.Len() {
		firsts.Append(w.rows.Get(number).First)
	}
	for number := range w.Len() {
		if outcome := w.Outcome(number); outcome.InCluster {
			first := firsts.Edit(int(outcome.Cluster))
			*first = min(*first, w.rows.Get(number).First)
		}
	}
}

package dedup

import (
	"context"
	"math"
	"sort"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup/components"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
)

func init() { engine.Register(&setStep{}, &greedyStep{}, &regroupStep{}) }

// decideSurvivors applies the rule of removal to the survivors. Its result has the giants and members of the next round, if there is one.
func (r *round) decideSurvivors(ctx context.Context, tiled []*engine.Result) (*engine.Result, error) {
	var stored []engine.Dataset
	var count int64
	for _, result := range tiled {
		stored = append(stored, result.Datasets[edgesFolder])
		count += result.Counts[edgeCount]
	}
	graph, err := components.Contract(ctx, r.driver, r.name("sets")+"-contract", count, r.driver.Env.Budget().Links(), stored...)
	if err != nil {
		return nil, err
	}
	return r.stage(ctx, "removal", r.inputBytes, func(g *engine.Graph) {
		partitions := g.Partitions(count * int64(record.Size[edge]()))
		inputs := []beam.PCollection{r.labelRoots(g, partitions, graph)}
		for _, dataset := range stored {
			inputs = append(inputs, edges.Load(g, dataset))
		}
		decided := g.Apply(&greedyStep{
			stepBase: r.stepBase, IsLastRound: r.number == maxRounds, Partitions: g.Partitions(min(count, r.rows) * r.rowBytes * preparedGrowth(r.Metric)),
		}, edges.Of(g.Apply(&setStep{Partitions: partitions}, inputs...)))
		sent := r.send(g, requests.Of(decided))
		searched := g.Apply(&regroupStep{stepBase: r.stepBase}, values.Of(sent))
		g.Store(byShard, r.shards, members.Of(sent), removals.Of(decided), components.Links.Of(decided), removals.Of(searched), CutShort.Of(searched))
	})
}

// setStep sends the edges of a shard to their sets.
type setStep struct{ Partitions int }

func (s *setStep) Run(t *engine.Task) error {
	labels := components.Lookup(components.Labels.Take(t))
	for e := range edges.Each(t) {
		e.Set = labels.Of(uint64(e.Worse.Doc))
		edges.Put(t, record.Partition(e.Set, s.Partitions), e)
	}
	return nil
}

// greedyStep decides each set from its edges, or makes it a new group if they are not all listed.
type greedyStep struct {
	stepBase
	IsLastRound bool
	// Partitions is for the values of the new groups.
	Partitions int
}

func (s *greedyStep) Run(t *engine.Task) error {
	sorted := edges.Sorted(t, func(a, b edge) int {
		if a.Worse.Doc != b.Worse.Doc {
			return a.Worse.Compare(b.Worse)
		}
		return a.Better.Compare(b.Better)
	})
	set, removed := engine.NewArray[edge](t), spill.NewArray[corpus.Ranked](t.Space().Part(8))
	defer removed.Close()
	var found giants
	for sorted.Peek() != nil {
		set.Reset()
		isListed := true
		for e := range sorted.WithKey(sorted.Peek().Set) {
			set.Append(e)
			isListed = isListed && !math.IsNaN(e.Score)
		}
		if isListed {
			s.decide(t, set, removed)
		} else if g, isGiant := s.regroup(t, set); isGiant {
			found = append(found, g)
		}
	}
	return noteGiants(t, found)
}

// decide takes edges in the order of their worse rows. The fate of each better row is therefore known when it is needed.
func (s *greedyStep) decide(t *engine.Task, set *spill.Array[edge], removed *spill.Array[corpus.Ranked]) {
	removed.Reset()
	for i := range set.Len() {
		e := set.Get(i)
		if count := removed.Len(); count > 0 && removed.Get(count-1) == e.Worse {
			continue
		}
		if _, isRemoved := sort.Find(removed.Len(), func(at int) int { return e.Better.Compare(removed.Get(at)) }); !isRemoved {
			removed.Append(e.Worse)
			s.remove(t, e.Worse.Doc, e.Better.Doc, e.Score)
		}
	}
}

func (s *greedyStep) regroup(t *engine.Task, set *spill.Array[edge]) (g giant, isGiant bool) {
	ends, rows := spill.NewSorter[corpus.Doc](t.Space().Part(8), nil), spill.NewArray[corpus.Doc](t.Space().Part(8))
	defer ends.Close()
	defer rows.Close()
	for i := range set.Len() {
		ends.Add(set.Get(i).Better.Doc, set.Get(i).Worse.Doc)
	}
	for doc := range ends.All() {
		rows.Append(doc)
		ends.SkipKey(uint64(doc))
	}
	// The label of the set depends on the memory budget, and its earliest row does not.
	g = giant{Label: uint64(rows.Get(0)), Rows: rows.Len()}
	r := request{Group: g.Label, Partition: uint32(record.Partition(g.Label, s.Partitions))}
	if isGiant = g.Rows > s.Limits.Giant.Rows && !s.IsLastRound; isGiant {
		r.Marks = isDeferred
	}
	for i := range rows.Len() {
		r.Doc = rows.Get(i)
		requests.Put(t, s.shardOf(r.Doc), r)
	}
	return g, isGiant
}

// regroupStep searches the new groups that one task can hold.
type regroupStep struct{ stepBase }

func (s *regroupStep) Run(t *engine.Task) error {
	return s.withBench(t, func(w *bench) {
		for w.nextGroup() {
			w.Decide(false)
			w.noteCutShort()
			for number := range uint32(w.Len()) {
				if outcome := w.Outcome(int(number)); outcome.Removed {
					s.remove(t, w.doc(number), w.doc(outcome.Twin), outcome.Score)
				}
			}
		}
	}, values.Each(t))
}

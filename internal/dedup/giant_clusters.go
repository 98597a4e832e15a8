package dedup

import (
	"context"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/dedup/components"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
)

func init() { engine.Register(&clusterPartStep{}, &clusterStep{}, &verdictStep{}) }

// clusterParts are partitioned by a hash of the label, and then go back to their shards.
var clusterParts = engine.NewStream[clusterPart]("cluster parts")

// clusterPart has the earliest and the best member of a cluster: first among those in one shard, and then among all.
type clusterPart struct {
	Label uint64
	First corpus.Doc
	Best  corpus.Ranked
	Shard int64
}

func (p *clusterPart) merge(other clusterPart) {
	p.First = min(p.First, other.First)
	if other.Best.Compare(p.Best) < 0 {
		p.Best = other.Best
	}
}

// joinClusters runs the stage that makes the decisions for the giant groups, and adds those of the other groups and of all copies.
func (s *giantSearch) joinClusters(ctx context.Context, verified engine.Dataset, rows int64) (*engine.Result, error) {
	graph, err := components.Contract(ctx, s.driver, "giant-clusters-contract", s.links, s.driver.Env.Budget().Links(), s.found...)
	if err != nil {
		return nil, err
	}
	return s.driver.Stage(ctx, "giant-clusters", func(g *engine.Graph) {
		partitions := g.Partitions(rows * int64(record.Size[clusterPart]()))
		parted := g.Apply(&clusterPartStep{Partitions: partitions}, s.labelRoots(g, partitions, graph), members.Load(g, verified))
		inputs := []beam.PCollection{
			components.Labels.Of(parted), clusterParts.Of(g.Apply(&clusterStep{}, clusterParts.Of(parted))),
			ordinaryDecisions.Load(g, verified), CutShort.Load(g, verified),
		}
		for _, dataset := range s.found {
			inputs = append(inputs, removals.Load(g, dataset), CutShort.Load(g, dataset))
		}
		judged := g.Apply(&verdictStep{stepBase: s.stepBase}, inputs...)
		decided := s.decideCopies(g, Decisions.Of(judged), copies.Load(g, s.copies), copySets.Load(g, s.copies))
		g.Store(byShard, s.shards, Decisions.Of(decided), change.Stream.Of(decided))
	})
}

// clusterPartStep describes the part of each cluster that is in a shard, and forwards the labels.
type clusterPartStep struct{ Partitions int }

func (s *clusterPartStep) Run(t *engine.Task) error {
	labels, parts := components.Lookup(components.Labels.Take(t)), map[uint64]clusterPart{}
	for m := range members.Each(t) {
		label, isInCluster := labels[uint64(m.Doc)]
		if !isInCluster {
			continue
		}
		components.Labels.Put(t, t.Partition, components.Link{A: uint64(m.Doc), B: label})
		part := clusterPart{Label: label, First: m.First, Best: m.Ranked, Shard: int64(t.Partition)}
		if known, isKnown := parts[label]; isKnown {
			part.merge(known)
		}
		parts[label] = part
	}
	for label, part := range parts {
		clusterParts.Put(t, record.Partition(label, s.Partitions), part)
	}
	return nil
}

type clusterStep struct{ grouper record.Grouper[clusterPart] }

func (s *clusterStep) Run(t *engine.Task) error {
	for parts := range s.grouper.Groups(clusterParts.Take(t)) {
		whole := parts[0]
		for _, part := range parts {
			whole.merge(part)
		}
		for _, part := range parts {
			whole.Shard = part.Shard
			clusterParts.Put(t, int(part.Shard), whole)
		}
	}
	return nil
}

// verdictStep emits the decisions of a shard.
type verdictStep struct{ stepBase }

func (s *verdictStep) Run(t *engine.Task) error {
	for d := range ordinaryDecisions.Each(t) {
		Decisions.Put(t, t.Partition, d)
	}
	clusters := map[uint64]clusterPart{}
	for part := range clusterParts.Each(t) {
		clusters[part.Label] = part
	}
	removed := removals.Sorted(t, nil)
	for label := range components.Labels.Sorted(t, nil).All() {
		cluster := clusters[label.B]
		d, _ := removed.Find(label.A)
		d.Doc, d.Cluster = corpus.Doc(label.A), cluster.First
		// The best row and the references are kept under both rules, so their own duplicates have the same twin under both.
		isKept := func(doc corpus.Doc) bool { return doc == cluster.Best.Doc || s.isReference(doc) }
		if hasKeptTwin := d.Removes() && isKept(d.Twin); s.Transitive && !isKept(d.Doc) && !hasKeptTwin {
			d.Reason, d.Twin, d.Score = Linked, cluster.Best.Doc, 0
		}
		Decisions.Put(t, t.Partition, d)
	}
	// A row may have been cut short in several tiles.
	t.Count(cutShortCount, len(slices.Compact(slices.Sorted(CutShort.Each(t)))))
	return nil
}

package stage

import (
	"context"
	"math"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/dedup/components"
	"github.com/neardup/neardup/internal/dedup/unionfind"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/metric"
)

func init() { engine.Register(&linksStep{}, &byWorseStep{}, &byClusterStep{}, &resolveStep{}) }

// Verdict is the fate of a member of a cluster.
type Verdict struct {
	Doc job.Doc
	// Cluster is the first of its members.
	Cluster job.Doc
	Twin    job.Doc
	// Score is NaN if the row is kept, or was never compared with its twin.
	Score float64
	Flags uint64
}

const (
	isRemoved = 1 << iota
	// hasKeptTwin is what isRemoved would be without --transitive.
	hasKeptTwin
	// isInDoubt marks a row that is like one removed for a third, which it may be like too.
	isInDoubt
)

// IsRemoved reports whether the row goes.
func (v *Verdict) IsRemoved() bool { return v.Flags&isRemoved != 0 }

// Resolve finds the clusters of all the edges that the results hold, and stores a
// verdict for each member, by split. It runs as one stage, after the stages that
// contract a graph of more than mostLinks edges.
func Resolve(ctx context.Context, d *engine.Driver, name string, p Plan, found []*engine.Result, mostLinks int64) (*engine.Result, error) {
	var count int64
	for _, result := range found {
		count += result.Counts[Copies] + result.Counts[VerifiedPairs]
	}
	load := func(g *engine.Graph) (all []beam.PCollection) {
		for _, result := range found {
			all = append(all, edges.Load(g, result.Datasets["edges"]))
		}
		return all
	}
	links := func(g *engine.Graph) beam.PCollection { return components.Links.Of(g.Apply(&linksStep{}, load(g)...)) }
	contracted, err := components.Contract(ctx, d, name+"-contract", links, count, mostLinks)
	if err != nil {
		return nil, err
	}
	return d.Stage(ctx, name, func(g *engine.Graph) {
		partitions := g.Partitions(2 * count * int64(record.Size[Edge]()))
		byWorse := g.Apply(&byWorseStep{Partitions: partitions}, load(g)...)
		byCluster := g.Apply(&byClusterStep{Partitions: partitions}, edges.Of(byWorse), contracted.Label(g, partitions))
		resolved := g.Apply(&resolveStep{Spec: p.Metric, Transitive: p.Transitive, FirstInput: p.FirstInputDoc()}, edges.Of(byCluster))
		verdicts.Store(g, "verdicts", len(p.Splits), resolved)
	})
}

type linksStep struct{}

func (*linksStep) Run(t *engine.Task) error {
	for _, e := range edges.Take(t) {
		components.Links.Put(t, t.Partition, components.Link{A: uint64(e.Worse.Doc), B: uint64(e.Better.Doc)})
	}
	return nil
}

type byWorseStep struct{ Partitions int }

func (s *byWorseStep) Run(t *engine.Task) error {
	for _, e := range edges.Take(t) {
		edges.Put(t, record.Partition(e.Worse.Doc, s.Partitions), e)
	}
	return nil
}

type byClusterStep struct {
	Partitions int
	labels     map[uint64]uint64
}

func (s *byClusterStep) Run(t *engine.Task) error {
	labels := components.Lookup(&s.labels, components.Labels.Take(t))
	for _, e := range edges.Take(t) {
		edges.Put(t, record.Partition(labels[uint64(e.Worse.Doc)], s.Partitions), e)
	}
	return nil
}

// resolveStep applies the removal rule to whole clusters.
type resolveStep struct {
	wholeClusters
	Spec       metric.Spec
	Transitive bool
	FirstInput job.Doc
	// InPlace keeps the verdicts in the task's partition, for documents that have no splits.
	InPlace bool

	forest unionfind.Forest
	nodes  []node
}

// node is a member of a cluster, by its number in the forest.
type node struct {
	rank job.Rank
	// firstEdge starts the list of edges to better members, and is -1 if there are none.
	firstEdge int32
	twin      int32
	score     float64
	flags     uint64
}

// arc is an edge by the numbers of its nodes, in a list of the edges of its worse node.
type arc struct{ better, next int32 }

func (s *resolveStep) Run(t *engine.Task) error {
	all := edges.Take(t)
	s.forest.Reset()
	s.nodes = s.nodes[:0]
	arcs := make([]arc, len(all))
	for i := range all {
		worse, better := s.number(all[i].Worse), s.number(all[i].Better)
		arcs[i], s.nodes[worse].firstEdge = arc{better, s.nodes[worse].firstEdge}, int32(i)
		s.forest.Union(worse, better)
	}
	order := make([]int32, len(s.nodes))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int { return job.Compare(s.nodes[a].rank, s.doc(a), s.nodes[b].rank, s.doc(b)) })
	for _, number := range order {
		s.findKeptTwin(&s.nodes[number], all, arcs)
	}
	s.markDoubts(arcs)
	if s.Transitive {
		s.keepOnlyBest(order, all, arcs)
	}
	s.emit(t)
	return nil
}

func (s *resolveStep) doc(number int32) job.Doc { return job.Doc(s.forest.Nodes[number]) }

func (s *resolveStep) number(m member) int32 {
	number := s.forest.Number(uint64(m.Doc))
	if int(number) == len(s.nodes) {
		s.nodes = append(s.nodes, node{rank: m.Rank, firstEdge: -1, twin: number, score: math.NaN()})
	}
	return number
}

// findKeptTwin removes a node if a better one is kept and like it, and names the most alike.
func (s *resolveStep) findKeptTwin(n *node, all []Edge, arcs []arc) {
	for i := n.firstEdge; i >= 0; i = arcs[i].next {
		twin, score := arcs[i].better, all[i].Score
		switch better := &s.nodes[twin]; {
		case all[i].isCopy() && better.flags != 0:
			twin, score = better.twin, better.score
		case all[i].isCopy():
			score = s.Spec.Identical()
		case better.flags != 0:
			continue
		}
		if n.flags == 0 || s.Spec.Closer(score, n.score) || score == n.score && s.doc(twin) < s.doc(n.twin) {
			n.twin, n.score, n.flags = twin, score, isRemoved|hasKeptTwin
		}
	}
}

func (s *resolveStep) markDoubts(arcs []arc) {
	doubt := func(kept, other int32) {
		if n := &s.nodes[kept]; n.flags&hasKeptTwin == 0 && s.nodes[other].twin != kept {
			n.flags |= isInDoubt
		}
	}
	for worse := range int32(len(s.nodes)) {
		for i := s.nodes[worse].firstEdge; i >= 0; i = arcs[i].next {
			doubt(worse, arcs[i].better)
			doubt(arcs[i].better, worse)
		}
	}
}

// keepOnlyBest removes every input row but the best of its cluster.
func (s *resolveStep) keepOnlyBest(order []int32, all []Edge, arcs []arc) {
	bestOf := map[int32]int32{}
	for _, number := range order {
		root := s.forest.Root(number)
		best, seen := bestOf[root]
		if !seen {
			bestOf[root] = number
		}
		n := &s.nodes[number]
		// References are all kept, so one that is a twin stays the better answer.
		if !seen || s.doc(number) < s.FirstInput || n.flags&isRemoved != 0 && s.doc(n.twin) < s.FirstInput {
			continue
		}
		n.twin, n.score, n.flags = best, math.NaN(), n.flags|isRemoved
		for i := n.firstEdge; i >= 0; i = arcs[i].next {
			switch isBest := arcs[i].better == best; {
			case all[i].isCopy() && isBest:
				n.score = s.Spec.Identical()
			case all[i].isCopy():
				n.score = s.nodes[arcs[i].better].score
			case isBest:
				n.score = all[i].Score
			}
		}
	}
}

func (s *resolveStep) emit(t *engine.Task) {
	var clusters, removed int
	for i, n := range s.nodes {
		number := int32(i)
		v := Verdict{Doc: s.doc(number), Cluster: s.doc(s.forest.Root(number)), Twin: s.doc(n.twin), Score: n.score, Flags: n.flags}
		clusters += int(bit(v.Cluster == v.Doc))
		removed += int(bit(v.IsRemoved()))
		if s.InPlace {
			verdicts.Put(t, t.Partition, v)
		} else {
			verdicts.Put(t, v.Doc.Split(), v)
		}
	}
	t.Count(Members, len(s.nodes))
	t.Count(Clusters, clusters)
	t.Count(Removed, removed)
}

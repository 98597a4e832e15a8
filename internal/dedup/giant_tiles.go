package dedup

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup/components"
	"github.com/neardup/neardup/internal/dedup/search"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
)

func init() { engine.Register(&routeStep{}, &tileStep{}, &edgeStep{}) }

// edges go to the shard of their worse row, and then to a partition by a hash of Set.
var edges = engine.NewStream[edge]("edges")

// edge is a pair of duplicate survivors. If Score is NaN, the two are only connected, by pairs that were too many to list.
type edge struct {
	// Set labels the survivors that edges connect. It is known only after all tiles have been searched.
	Set           uint64
	Worse, Better corpus.Ranked
	Score         float64
}

// tiling is the plan for the long lists.
type tiling struct {
	// FirstStrip numbers the strips of all lists together. It has that of each list's first, by the list's name.
	FirstStrip map[uint64]int
	Strips     int
	// Tiles are pairs of strips.
	Tiles [][2]int
	// rows adds up the rows of all tiles.
	rows int64
}

func (r *round) planTiles(listed *engine.Result) (*tiling, error) {
	notes, err := engine.Notes[[]longList](listed, longListsNote)
	lists := slices.Concat(slices.Collect(maps.Values(notes))...)
	slices.SortFunc(lists, func(a, b longList) int { return cmp.Compare(a.Name, b.Name) })
	plan := &tiling{FirstStrip: map[uint64]int{}}
	for _, list := range lists {
		// Pairs of different strips come first, because they take twice as long.
		for apart := len(list.Strips) - 1; apart >= 0; apart-- {
			for i := range len(list.Strips) - apart {
				if r.stripsReach(&list.Strips[i], &list.Strips[i+apart]) {
					plan.Tiles = append(plan.Tiles, [2]int{plan.Strips + i, plan.Strips + i + apart})
					plan.rows += int64(list.StripRows * min(apart+1, 2))
				}
			}
		}
		plan.FirstStrip[list.Name] = plan.Strips
		plan.Strips += len(list.Strips)
	}
	return plan, err
}

func (r *round) stripsReach(a, b *widest) bool {
	for c, radius := range a {
		if r.reaches(class(c), radius, b) {
			return true
		}
	}
	return false
}

const (
	stripsFolder, edgesFolder = "strips", "edges"
	edgeCount                 = "edges"
)

// searchTiles searches the short lists while it stores the strips, and then the pairs of strips. It returns the results of those stages.
func (r *round) searchTiles(ctx context.Context, listed *engine.Result) ([]*engine.Result, error) {
	plan, err := r.planTiles(listed)
	if err != nil {
		return nil, err
	}
	shared, err := engine.Share(ctx, r.driver, plan)
	if err != nil {
		return nil, err
	}
	store := func(g *engine.Graph, searched engine.Output) {
		g.Store(byShard, r.shards, components.Links.Of(searched), CutShort.Of(searched))
		connected := g.Apply(&edgeStep{}, edges.Of(searched))
		g.Store(edgesFolder, r.shards, edges.Of(connected), components.Links.Of(connected))
	}
	bytes := listed.Counts[placementCount] * r.rowBytes
	short, err := r.stage(ctx, "lists", r.inputBytes+bytes, func(g *engine.Graph) {
		route := &routeStep{Tiling: shared, Partitions: g.Partitions(bytes * preparedGrowth(r.Metric))}
		sent := r.send(g, requests.Of(g.Apply(route, placements.Load(g, listed.Datasets[byShard]))))
		g.Store(stripsFolder, plan.Strips, storedValues.Of(sent))
		store(g, g.Apply(&tileStep{stepBase: r.stepBase}, values.Of(sent)))
	})
	if err != nil || len(plan.Tiles) == 0 {
		return []*engine.Result{short}, err
	}
	long, err := r.stage(ctx, "tiles", plan.rows*r.rowBytes, func(g *engine.Graph) {
		store(g, g.Apply(&tileStep{stepBase: r.stepBase, Tiling: &shared, Strips: short.Datasets[stripsFolder]}, g.Tasks(0, len(plan.Tiles))))
	})
	return []*engine.Result{short, long}, err
}

// routeStep turns placements into requests.
type routeStep struct {
	Tiling     engine.Shared[tiling]
	Partitions int
}

func (s *routeStep) Run(t *engine.Task) error {
	plan := s.Tiling.Get(t)
	for p := range placements.Each(t) {
		r := request{Doc: p.Doc, Group: p.List, Partition: uint32(record.Partition(p.List, s.Partitions)), Marks: p.Marks}
		if p.Strip != inShortList {
			r.Partition, r.Marks = uint32(plan.FirstStrip[p.List]+int(p.Strip)), r.Marks|isStored
		}
		requests.Put(t, t.Partition, r)
	}
	return nil
}

// tileStep searches one pair of strips or, if Tiling is nil, the short lists in its partition.
type tileStep struct {
	stepBase
	Tiling *engine.Shared[tiling]
	Strips engine.Dataset

	// pairs holds those of the last search, by the rows' numbers.
	pairs    *spill.Array[numberedPair]
	isAcross bool
	forest   components.Forest
}

type numberedPair struct {
	better, worse uint32
	score         float64
}

func (s *tileStep) Run(t *engine.Task) error {
	s.pairs, s.isAcross = engine.NewArray[numberedPair](t), false
	sources := []iter.Seq[record.Tailed[valueHead]]{values.Each(t)}
	if s.Tiling != nil {
		strips := s.Tiling.Get(t).Tiles[t.Partition]
		sources[0] = storedValues.Read(t, s.Strips, strips[0])
		if s.isAcross = strips[0] != strips[1]; s.isAcross {
			sources = append(sources, marked(storedValues.Read(t, s.Strips, strips[1]), isInSecondStrip))
		}
	}
	return s.withBench(t, func(w *bench) {
		var bytes int64
		for w.nextGroup() {
			for number := range w.Len() {
				bytes += int64(w.rows.Get(number).ValueBytes)
			}
			s.search(t, w)
		}
		t.Progress(bytes)
	}, sources...)
}

func marked(sent iter.Seq[record.Tailed[valueHead]], mark marks) iter.Seq[record.Tailed[valueHead]] {
	return func(yield func(record.Tailed[valueHead]) bool) {
		for r := range sent {
			if r.Head.Marks |= mark; !yield(r) {
				return
			}
		}
	}
}

// search lists all pairs of a sparse tile in one pass. In a dense tile, that would take quadratic time, so it finds the
// clusters as an ordinary search does, and tries again with the survivors alone.
func (s *tileStep) search(t *engine.Task, w *bench) {
	if s.OnlyAgainst {
		w.DecideAgainst()
		s.eachOutcome(w, func(number uint32, outcome search.Outcome) {
			if outcome.Removed {
				s.emitEdge(t, w, numberedPair{outcome.Twin, number, outcome.Score})
			}
		})
		return
	}
	if s.listPairs(t, w) {
		return
	}
	w.Decide(true)
	s.eachOutcome(w, func(number uint32, outcome search.Outcome) { s.link(t, w.doc(number), w.doc(outcome.Cluster)) })
	all := w.Len()
	w.keepOnly(func(row *storedRow) bool { return row.Marks&isRemoved == 0 })
	if w.Len() < all {
		if s.listPairs(t, w) {
			return
		}
		w.Decide(true)
	}
	s.eachOutcome(w, func(number uint32, outcome search.Outcome) {
		if number != outcome.Cluster {
			s.emitEdge(t, w, numberedPair{min(number, outcome.Cluster), max(number, outcome.Cluster), math.NaN()})
		}
	})
}

// eachOutcome visits the rows that the last search put in a cluster.
func (s *tileStep) eachOutcome(w *bench, visit func(number uint32, outcome search.Outcome)) {
	w.noteCutShort()
	for number := range w.Len() {
		if outcome := w.Outcome(number); outcome.InCluster {
			visit(uint32(number), outcome)
		}
	}
}

// listPairs emits links and edges for all pairs. If they are too many, it emits nothing and returns false.
func (s *tileStep) listPairs(t *engine.Task, w *bench) bool {
	scans := func(number uint32) bool { return !s.isReference(w.doc(number)) }
	if s.isAcross {
		scans = func(number uint32) bool { return w.rows.Get(int(number)).Marks&isInSecondStrip != 0 }
	}
	s.pairs.Reset()
	if !w.FewPairs(scans, s.isAcross, s.Limits.Giant.EdgesOfRow*w.Len(), func(better, worse uint32, score float64) { s.pairs.Append(numberedPair{better, worse, score}) }) {
		return false
	}
	w.noteCutShort()
	s.forest.Reset()
	for i := range s.pairs.Len() {
		pair := s.pairs.Get(i)
		better, worse := w.rows.Get(int(pair.better)), w.rows.Get(int(pair.worse))
		if s.forest.Union(s.forest.Number(uint64(better.Doc)), s.forest.Number(uint64(worse.Doc))) {
			s.link(t, worse.Doc, better.Doc)
		}
		if (better.Marks|worse.Marks)&isRemoved == 0 {
			s.emitEdge(t, w, pair)
		}
	}
	return true
}

func (s *tileStep) emitEdge(t *engine.Task, w *bench, pair numberedPair) {
	e := edge{Better: w.rows.Get(int(pair.better)).Ranked, Worse: w.rows.Get(int(pair.worse)).Ranked, Score: pair.score}
	edges.Put(t, s.shardOf(e.Worse.Doc), e)
}

// edgeStep forwards the edges of a shard, and emits each as a link too.
type edgeStep struct{}

func (*edgeStep) Run(t *engine.Task) error {
	count := 0
	for e := range edges.Each(t) {
		edges.Put(t, t.Partition, e)
		components.Links.Put(t, t.Partition, components.Link{A: uint64(e.Worse.Doc), B: uint64(e.Better.Doc)})
		count++
	}
	t.Count(edgeCount, count)
	return nil
}

package dedup

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sort"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup/components"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/format/table"
)

// On a web crawl, thin pages link up into one group that holds a fixed share of all rows. The giant_*.go files search
// such a giant group in many tasks, and reach exactly the decisions that one task would. A round has these parts:
//
//	leaders   The best rows of the group are its leaders. Their fate depends on no other row, so any task can work it out.
//	slices    The group is cut into random slices, and each is searched together with the leaders. That removes every
//	          duplicate of a kept leader, which is most of a dense cluster. The other rows are survivors.
//	lists     The rows that share a key, such as a rare shingle, are a list. Any two duplicates meet in one. A row leaves a
//	          list if all rows within its reach are known to be in its cluster, and no two of them are survivors.
//	tiles     A short list is one tile. A long one is cut into strips, and each pair of strips is a tile. A task searches a
//	          tile, and emits links that connect its clusters, and edges, which are the pairs of duplicate survivors.
//	removal   Each set of survivors that edges connect is decided from those edges. If a tile had too many to list, the
//	          set is searched again as a group of its own: by one task, or if it is still giant, in the next round.
//
// After the last round, the links give the clusters. Every cut depends only on the rows and the settings.
// The method follows Blelloch, Fineman and Shun (2012) for the leaders, and Vernica, Carey and Li (2010) for the lists.

func init() { engine.Register(&countStep{}, &sizeStep{}, &sendStep{}) }

// GiantLimits are the sizes of the parts of a giant group.
type GiantLimits struct {
	// Rows is the size of the largest group that one task searches. If it is 0, one task searches any group.
	Rows int
	// SliceRows and StripRows are the usual sizes. They grow with the largest groups, so that the tasks are not too many.
	SliceRows, StripRows int
	// AllPairsRows is the largest group of vectors or hashes in which all pairs are compared.
	AllPairsRows int
	// EdgesOfRow is how many edges a tile may list for each of its rows.
	EdgesOfRow int
}

var defaultGiantLimits = GiantLimits{Rows: 1 << 15, SliceRows: 1 << 11, StripRows: 1 << 14, AllPairsRows: 1 << 20, EdgesOfRow: 16}

// After maxRounds, one task searches what is left of a group. Only a long chain of dense clusters gets so far.
const maxRounds = 4

var (
	// members holds the rows of giant groups, by shard.
	members = engine.NewStream[member]("giant members")
	// giantLabels tells a shard which of its groups are giant.
	giantLabels = engine.NewStream[uint64]("giant labels")
	groupParts  = engine.NewStream[groupPart]("group parts")
	// ordinaryDecisions holds those of the other groups, before their copies are added.
	ordinaryDecisions = engine.NewStream[Decision]("ordinary decisions")
	// removals holds a Decision for each row of a giant group that is a duplicate of a kept row. It has no Cluster yet.
	removals = engine.NewStream[Decision]("giant removals")
)

type member struct {
	corpus.Ranked
	Group      uint64
	First      corpus.Doc
	RowInShard uint64
}

// giant is a giant group.
type giant struct {
	Label uint64
	Rows  int
	// The slices of all giants are numbered together.
	FirstSlice, Slices, Leaders int
}

// giantsNote names the note in which a task lists the giants that it found.
const giantsNote = "giants"

// giants is sorted by label. The index of a giant is its partition.
type giants []giant

func (all giants) index(label uint64) int {
	return sort.Search(len(all), func(i int) bool { return all[i].Label >= label })
}

// giantSearch holds what the driver knows of all giant groups.
type giantSearch struct {
	stepBase
	driver *engine.Driver
	shards int
	// rowBytes is the mean size of a candidate's value.
	inputBytes, rowBytes int64
	copies               engine.Dataset
	// found holds the links, removals and CutShort of all stages so far.
	found []engine.Dataset
	links int64
}

// round is one search of some giants.
type round struct {
	*giantSearch
	number  int
	giants  giants
	shared  engine.Shared[giants]
	members engine.Dataset
	rows    int64
}

// run takes the result of the verify stage, and returns a result that replaces it.
func (s *giantSearch) run(ctx context.Context, verified *engine.Result) (*engine.Result, error) {
	var rows int64
	for number, last := 1, verified; len(last.Notes[giantsNote]) > 0; number++ {
		r, err := s.newRound(ctx, number, last)
		if err != nil {
			return nil, err
		}
		rows = max(rows, r.rows)
		if last, err = r.run(ctx); err != nil {
			return nil, err
		}
	}
	return s.joinClusters(ctx, verified.Datasets[byShard], rows)
}

func (s *giantSearch) newRound(ctx context.Context, number int, last *engine.Result) (r *round, err error) {
	notes, err := engine.Notes[giants](last, giantsNote)
	if err != nil {
		return nil, err
	}
	r = &round{giantSearch: s, number: number, members: last.Datasets[byShard], giants: slices.Concat(slices.Collect(maps.Values(notes))...)}
	slices.SortFunc(r.giants, func(a, b giant) int { return cmp.Compare(a.Label, b.Label) })
	// More leaders reach smaller clusters, and larger slices keep their share of the work the same.
	const usualSlices, maxGrowth, rowsOfLeader = 512, 16, 4
	next := 0
	for i := range r.giants {
		g, usual := &r.giants[i], s.Limits.Giant.SliceRows
		sliceRows := min(max(g.Rows/usualSlices, usual), maxGrowth*usual)
		g.FirstSlice, g.Slices, g.Leaders = next, 1+g.Rows/sliceRows, max(sliceRows/rowsOfLeader, 1)
		next += g.Slices
		r.rows += int64(g.Rows)
	}
	r.shared, err = engine.Share(ctx, s.driver, &r.giants)
	return r, err
}

func (r *round) run(ctx context.Context) (*engine.Result, error) {
	led, err := r.chooseLeaders(ctx)
	if err != nil {
		return nil, err
	}
	listed, err := r.makeLists(ctx, led)
	if err != nil {
		return nil, err
	}
	tiled, err := r.searchTiles(ctx, listed)
	if err != nil {
		return nil, err
	}
	return r.decideSurvivors(ctx, tiled)
}

func (r *round) name(stage string) string {
	if r.number > 1 {
		return fmt.Sprintf("giant-%s-%d", stage, r.number)
	}
	return "giant-" + stage
}

// stage runs a stage that reports some bytes of progress, and remembers what it found.
func (r *round) stage(ctx context.Context, name string, progressBytes int64, build func(*engine.Graph)) (*engine.Result, error) {
	r.driver.Expect(progressBytes, r.name(name))
	result, err := r.driver.Stage(ctx, r.name(name), build)
	if err != nil {
		return nil, err
	}
	if found, isStored := result.Datasets[byShard]; isStored {
		r.found = append(r.found, found)
		r.links += result.Counts[linkCount]
	}
	return result, nil
}

// link says that two rows are in one cluster.
func (b *stepBase) link(t *engine.Task, row, other corpus.Doc) {
	if row != other {
		components.Links.Put(t, b.shardOf(row), components.Link{A: uint64(row), B: uint64(other)})
		t.Count(linkCount, 1)
	}
}

// groupPart is the number of rows that one shard has in a group.
type groupPart struct {
	Group       uint64
	Shard, Rows uint32
}

// findGiants adds the steps that measure the groups. It returns the labels, and the giantLabels.
func (b stepBase) findGiants(g *engine.Graph, rows int64, labels, candidates beam.PCollection) []beam.PCollection {
	counted := g.Apply(&countStep{Partitions: g.Partitions(rows * int64(record.Size[groupPart]()))}, labels, candidates)
	return []beam.PCollection{components.Labels.Of(counted), giantLabels.Of(g.Apply(&sizeStep{stepBase: b}, groupParts.Of(counted)))}
}

type countStep struct{ Partitions int }

func (s *countStep) Run(t *engine.Task) error {
	taken := components.Labels.Take(t)
	for _, label := range taken {
		components.Labels.Put(t, t.Partition, label)
	}
	labels, rows := components.Lookup(taken), map[uint64]uint32{}
	for c := range candidates.Each(t) {
		rows[labels.Of(uint64(c.LocalRoot))]++
	}
	for group, count := range rows {
		groupParts.Put(t, record.Partition(group, s.Partitions), groupPart{group, uint32(t.Partition), count})
	}
	return nil
}

type sizeStep struct {
	stepBase
	grouper record.Grouper[groupPart]
}

func (s *sizeStep) Run(t *engine.Task) error {
	var found giants
	for parts := range s.grouper.Groups(groupParts.Take(t)) {
		g := giant{Label: parts[0].Group}
		for _, part := range parts {
			g.Rows += int(part.Rows)
		}
		if g.Rows <= s.Limits.Giant.Rows {
			continue
		}
		found = append(found, g)
		t.Count(groupCount, 1)
		t.Max(largestGroupCount, g.Rows)
		for _, part := range parts {
			giantLabels.Put(t, int(part.Shard), g.Label)
		}
	}
	return noteGiants(t, found)
}

func noteGiants(t *engine.Task, found giants) error {
	if len(found) == 0 {
		return nil
	}
	slices.SortFunc(found, func(a, b giant) int { return cmp.Compare(a.Label, b.Label) })
	return t.Note(giantsNote, found)
}

var (
	// requests go to the shard of their row.
	requests = engine.NewStream[request]("value requests")
	// storedValues are values that tasks of a later stage read from a dataset.
	storedValues = engine.NewTailedStream[valueHead]("stored values")
)

// request asks for the value of a member to be sent to a partition, as a row of a group.
type request struct {
	Doc       corpus.Doc
	Group     uint64
	Partition uint32
	Marks     marks
}

// marks say more about a request, and about the value that it yields.
type marks uint32

const (
	isLeader marks = 1 << iota
	isSampled
	isRemoved
	// isStored sends the value in storedValues. isDeferred sends none, and makes the row a member of the next round.
	isStored
	isDeferred
	// isInSecondStrip is set while a tile is searched.
	isInSecondStrip
)

// send adds the step that answers requests.
func (r *round) send(g *engine.Graph, requests ...beam.PCollection) engine.Output {
	return g.Apply(&sendStep{stepBase: r.stepBase}, append(requests, members.Load(g, r.members), g.Tasks(0, r.shards))...)
}

type sendStep struct{ stepBase }

func (s *sendStep) Run(t *engine.Task) error {
	type answer struct {
		request
		row groupRow
	}
	asked, answers := requests.Sorted(t, nil), engine.NewArray[answer](t)
	var rows []uint32
	for m := range members.Sorted(t, nil).All() {
		before := answers.Len()
		for r := range asked.WithKey(uint64(m.Doc)) {
			if m.Group = r.Group; r.Marks&isDeferred != 0 {
				members.Put(t, t.Partition, m)
			} else {
				answers.Append(answer{r, groupRow{Group: m.Group, Ranked: m.Ranked, First: m.First}})
			}
		}
		if answers.Len() > before {
			rows = append(rows, uint32(m.RowInShard))
		}
	}
	next := 0
	return s.Source.Value.Values(t, rows, func(_ int, read *table.Row) error {
		head := s.headOf(answers.Get(next).row, read)
		for ; next < answers.Len() && answers.Get(next).Doc == head.Doc; next++ {
			r, stream := answers.Get(next).request, values
			if r.Marks&isStored != 0 {
				stream = storedValues
			}
			head.Group, head.Marks = r.Group, r.Marks
			stream.Put(t, int(r.Partition), head, read.Value)
		}
		return nil
	})
}

package dedup

import (
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/klauspost/compress/s2"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup/components"
	"github.com/neardup/neardup/internal/dedup/search"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/memory"
	"github.com/neardup/neardup/internal/metric"
)

func init() { engine.Register(&labelStep{}, &fetchStep{}, &decideStep{}) }

// CutShort holds the documents whose search was ended by the limit of work.
var CutShort = engine.NewStream[corpus.Doc]("cut short")

// fetchGroups adds the steps that send each candidate's value to its group, and returns the blocks of values. Its inputs
// are what Source.Values needs, the candidates, and any copySets.
func (b stepBase) fetchGroups(g *engine.Graph, partitions int, graph components.Graph, inputs ...beam.PCollection) beam.PCollection {
	labels := components.Labels.Of(g.Apply(&labelStep{stepBase: b}, graph.Label(g, partitions)))
	return values.Of(g.Apply(&fetchStep{stepBase: b, Partitions: partitions}, append(inputs, labels)...))
}

// labelStep sends the label of each local root, which identifies its group, to the root's shard.
type labelStep struct{ stepBase }

func (s *labelStep) Run(t *engine.Task) error {
	for _, label := range components.Labels.Take(t) {
		components.Labels.Put(t, s.shardOf(corpus.Doc(label.A)), label)
	}
	return nil
}

// fetchStep sends the value of each candidate of a shard to its group.
type fetchStep struct {
	stepBase
	Partitions int
	values     valueCodec
}

func (s *fetchStep) Run(t *engine.Task) error {
	labels := components.Lookup(components.Labels.Take(t))
	sets := copySets.Sorted(t, nil)
	wanted := engine.NewArray[groupRow](t)
	var rows []uint32
	for c := range candidates.Sorted(t, nil).All() {
		row := groupRow{Group: labels.Of(uint64(c.LocalRoot)), Ranked: c.Ranked, First: c.Doc}
		if set, hasCopies := sets.Find(uint64(c.Doc)); hasCopies {
			row.First = set.First
		}
		wanted.Append(row)
		rows = append(rows, uint32(c.RowInShard))
	}
	return s.Source.Value.Values(t, rows, func(i int, read *table.Row) error {
		row := wanted.Get(i)
		if s.Metric.HasWithin {
			row.Within = metric.HashWithin(read.Within)
		}
		s.values.put(t, record.Partition(row.Group, s.Partitions), row, read.Value)
		return nil
	})
}

// storedRow is a groupRow whose value is in the searcher.
type storedRow struct {
	groupRow
	value search.Value
}

// eachGroup calls do for each group of the task, with a searcher that holds the group and with its rows from best to worst.
func (b *stepBase) eachGroup(t *engine.Task, do func(*search.Searcher, *spill.Array[groupRow])) error {
	if err := b.loadMetric(); err != nil {
		return err
	}
	searcher := search.New(b.metric, b.Limits.Search, t.Space(), t.Checkpoint)
	defer searcher.Close()
	sorted := spill.NewSorter(t.Space().Part(8), func(a, b storedRow) int {
		if a.Within != b.Within {
			return slices.Compare(a.Within[:], b.Within[:])
		}
		return a.Compare(b.Ranked)
	})
	defer sorted.Close()
	// Comparing two values takes both as sets and a hash table, none of which can spill. So tasks with very long ones take turns.
	const workingCopies = 4
	var working memory.Reservation
	defer working.Release()
	err := new(valueCodec).each(t, func(row groupRow, value []byte) error {
		err := working.Grow(t.Context, workingCopies*preparedGrowth(b.Metric)*int64(len(value)))
		sorted.Add(storedRow{row, searcher.Store(value)})
		return err
	})
	if err != nil {
		return err
	}

	rows := spill.NewArray[groupRow](t.Space().Part(32))
	defer rows.Close()
	groups, cutShort := 0, 0
	for ; sorted.Peek() != nil; groups++ {
		searcher.StartGroup()
		rows.Reset()
		// A collision of band keys can link rows with different --within values, which must not be compared.
		best := sorted.Peek().groupRow
		for row := range sorted.While(func(r *storedRow) bool { return r.Group == best.Group && r.Within == best.Within }) {
			searcher.Add(row.value, b.isReference(row.Doc))
			rows.Append(row.groupRow)
		}
		do(searcher, rows)
		for number := range rows.Len() {
			if searcher.Outcome(number).CutShort {
				CutShort.Put(t, t.Partition, rows.Get(number).Doc)
				cutShort++
			}
		}
	}
	t.Count(groupCount, groups)
	t.Count(cutShortCount, cutShort)
	return nil
}

// decideStep emits decisions for the members of the clusters in its groups.
type decideStep struct{ stepBase }

func (s *decideStep) Run(t *engine.Task) error {
	// firsts holds the earliest member of each cluster, at the index of the row that the searcher identifies the cluster by.
	firsts := spill.NewArray[corpus.Doc](t.Space().Part(32))
	defer firsts.Close()
	return s.eachGroup(t, func(searcher *search.Searcher, rows *spill.Array[groupRow]) {
		if s.OnlyAgainst {
			searcher.DecideAgainst()
		} else {
			searcher.Decide(s.Transitive)
		}
		findFirsts(firsts, searcher, rows)
		for number := range rows.Len() {
			outcome := searcher.Outcome(number)
			if !outcome.InCluster {
				continue
			}
			d := Decision{Doc: rows.Get(number).Doc, Cluster: firsts.Get(int(outcome.Cluster))}
			if outcome.Removed {
				d.Reason = Linked
				d.Twin = rows.Get(int(outcome.Twin)).Doc
			}
			if outcome.Scored {
				d.Reason = Duplicate
				d.Score = outcome.Score
			}
			Decisions.Put(t, s.shardOf(d.Doc), d)
		}
	})
}

func findFirsts(firsts *spill.Array[corpus.Doc], searcher *search.Searcher, rows *spill.Array[groupRow]) {
	firsts.Reset()
	for number := range rows.Len() {
		firsts.Append(rows.Get(number).First)
	}
	for number := range rows.Len() {
		if outcome := searcher.Outcome(number); outcome.InCluster {
			first := firsts.Edit(int(outcome.Cluster))
			*first = min(*first, rows.Get(number).First)
		}
	}
}

// values are partitioned by a hash of the group. The tail of each is the value.
var values = engine.NewTailedStream[valueHead]("values")

// groupRow is a member of a group. First is the earliest of the row and its copies.
type groupRow struct {
	Group uint64
	corpus.Ranked
	First corpus.Doc
	// Within is the hash of its --within value, or zero.
	Within metric.Digest
}

type valueHead struct {
	groupRow
	// ValueBytes is the size of the value itself, which the tail may hold compressed.
	ValueBytes int64
}

// compressedFrom is the size from which a value is compressed for the shuffle. Long texts shrink the most, and on a
// single machine, compressing all values would cost more time than it saves.
const compressedFrom = 64 << 10

// valueCodec puts values into the shuffle and takes them out, and reuses its memory.
type valueCodec struct{ buffer []byte }

func (c *valueCodec) put(t *engine.Task, partition int, row groupRow, value []byte) {
	head := valueHead{row, int64(len(value))}
	if head.ValueBytes >= compressedFrom {
		c.buffer = s2.Encode(c.buffer[:cap(c.buffer)], value)
		value = c.buffer
	}
	values.Put(t, partition, head, value)
}

// each visits the task's values, each valid until the next.
func (c *valueCodec) each(t *engine.Task, visit func(row groupRow, value []byte) error) (err error) {
	for sent := range values.Each(t) {
		value := sent.Tail
		if sent.Head.ValueBytes >= compressedFrom {
			if c.buffer, err = s2.Decode(c.buffer, value); err != nil {
				return err
			}
			value = c.buffer
		}
		if err := visit(sent.Head.groupRow, value); err != nil {
			return err
		}
	}
	return nil
}

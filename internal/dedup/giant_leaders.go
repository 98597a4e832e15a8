package dedup

import (
	"cmp"
	"context"
	"encoding/json"
	"math"
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/numeric/portable"
)

func init() { engine.Register(&nominateStep{}, &electStep{}, &guideStep{}) }

var (
	// nominees and guides are in the partition of their giant. The tail of a guide is its JSON.
	nominees = engine.NewStream[corpus.Ranked]("nominees")
	guides   = engine.NewTailedStream[uint64]("guides")
)

// guide is what all slices of a giant must agree on, besides the leaders.
type guide struct {
	// Fields are those whose keys make lists.
	Fields []metric.Field
	// Common holds the keys that so many rows have that one common list replaces their lists.
	Common []uint64
	// AllCommon puts every row in the common list, and in no other.
	AllCommon bool
	// Clusters has one leader for each cluster among the leaders, with the largest cluster first.
	Clusters []corpus.Doc
}

const (
	sampleRows   = 256
	guidesFolder = "guides"
	// keyCount estimates the keys that the slices will send.
	keyCount = "expected_keys"
)

// chooseLeaders stores the values of each giant's leaders, and a guide that it makes from them and from a random sample.
func (r *round) chooseLeaders(ctx context.Context) (*engine.Result, error) {
	return r.stage(ctx, "leaders", r.inputBytes, func(g *engine.Graph) {
		nominated := g.Apply(&nominateStep{Giants: r.shared}, members.Load(g, r.members))
		elected := g.Apply(&electStep{stepBase: r.stepBase, Giants: r.shared}, nominees.Of(nominated))
		sent := r.send(g, requests.Of(nominated), requests.Of(elected))
		guided := g.Apply(&guideStep{stepBase: r.withoutLimit(), Giants: r.shared}, values.Of(sent))
		g.Store(guidesFolder, len(r.giants), guides.Of(guided), storedValues.Of(guided))
	})
}

// withoutLimit is for the searches that include the leaders, which must be complete so that all tasks agree on them.
func (b stepBase) withoutLimit() stepBase {
	b.Limits.Search.CompleteRows, b.Limits.Search.AllPairsRows = math.MaxInt32, math.MaxInt32
	return b
}

// best collects the best of many rows.
type best struct {
	rows []corpus.Ranked
	// isFull is set once rows[count-1] is a bound that a row must beat.
	isFull bool
}

func (b *best) add(row corpus.Ranked, count int) {
	if b.isFull && row.Compare(b.rows[count-1]) > 0 {
		return
	}
	if b.rows = append(b.rows, row); len(b.rows) == 2*count {
		b.rows, b.isFull = b.first(count), true
	}
}

func (b *best) first(count int) []corpus.Ranked {
	slices.SortFunc(b.rows, corpus.Ranked.Compare)
	return b.rows[:min(len(b.rows), count)]
}

// nominateStep sends a shard's best rows to their giants, and asks for the values of the sample.
type nominateStep struct {
	Giants engine.Shared[giants]
}

func (s *nominateStep) Run(t *engine.Task) error {
	all := *s.Giants.Get(t)
	byGiant := map[int]*best{}
	for m := range members.Each(t) {
		at := all.index(m.Group)
		if byGiant[at] == nil {
			byGiant[at] = new(best)
		}
		byGiant[at].add(m.Ranked, all[at].Leaders)
		if record.Partition(^m.Doc, all[at].Rows) < sampleRows {
			requests.Put(t, t.Partition, request{Doc: m.Doc, Partition: uint32(at), Group: uint64(isSampled), Marks: isSampled})
		}
	}
	for at, found := range byGiant {
		for _, row := range found.first(all[at].Leaders) {
			nominees.Put(t, at, row)
		}
	}
	return nil
}

type electStep struct {
	stepBase
	Giants engine.Shared[giants]
}

func (s *electStep) Run(t *engine.Task) error {
	count := (*s.Giants.Get(t))[t.Partition].Leaders
	var found best
	for row := range nominees.Each(t) {
		found.add(row, count)
	}
	for _, row := range found.first(count) {
		requests.Put(t, s.shardOf(row.Doc), request{Doc: row.Doc, Partition: uint32(t.Partition), Group: uint64(isLeader), Marks: isLeader})
	}
	return nil
}

// guideStep gets the leaders as one group, and the sample as another.
type guideStep struct {
	stepBase
	Giants       engine.Shared[giants]
	expectedKeys int
}

func (s *guideStep) Run(t *engine.Task) error {
	g := (*s.Giants.Get(t))[t.Partition]
	storing := func(yield func(record.Tailed[valueHead]) bool) {
		for sent := range values.Each(t) {
			if head := *sent.Head; head.Marks&isLeader != 0 {
				head.Group = g.Label
				storedValues.Put(t, t.Partition, head, sent.Tail)
			}
			if !yield(sent) {
				return
			}
		}
	}
	var made guide
	err := s.withBench(t, func(w *bench) {
		for w.nextGroup() {
			if w.rows.Get(0).Marks&isLeader != 0 {
				made.Clusters = append(made.Clusters, clustersBySize(w)...)
			}
			// The leaders stand in for a sample that happens to be empty.
			if made.Fields == nil || w.rows.Get(0).Marks&isSampled != 0 {
				s.chooseCommon(&made, w, g.Rows)
			}
		}
	}, storing)
	encoded, _ := json.Marshal(made) // it holds only numbers
	guides.Put(t, t.Partition, 0, encoded)
	t.Count(keyCount, s.expectedKeys)
	return err
}

func clustersBySize(w *bench) (clusters []corpus.Doc) {
	w.Decide(true)
	sizes := map[corpus.Doc]int{}
	for number := range w.Len() {
		doc := w.doc(uint32(number))
		if outcome := w.Outcome(number); outcome.InCluster {
			doc = w.doc(outcome.Cluster)
		}
		if sizes[doc]++; sizes[doc] == 1 {
			clusters = append(clusters, doc)
		}
	}
	slices.SortStableFunc(clusters, func(a, b corpus.Doc) int { return cmp.Compare(sizes[b], sizes[a]) })
	return clusters
}

// chooseCommon picks the common keys from a sample. Any choice finds all pairs, so it is only about cost: a row's value
// is sent to each of its lists, and the common list may need all its pairs compared.
func (s *guideStep) chooseCommon(made *guide, sample *bench, rows int) {
	// A key of a quarter of the rows is common. Keys of 3 or more sampled rows are common too if each row has many
	// different lists of those, as a form has one for each of its blanks.
	const commonShare, fewRows, maxLists = 4, 3, 4
	*made = guide{Fields: s.metric.Fields(sample), Clusters: made.Clusters}
	// usage counts the rows that have a key. Keys with the same name have the same rows.
	type usage struct {
		rows int
		name uint64
	}
	usages := map[uint64]usage{}
	keyer := s.metric.NewKeyer()
	for number := range sample.Len() {
		for slot, field := range made.Fields {
			keys, _ := keyer(sample.Value(number), field)
			for _, key := range keys {
				u := usages[inSlot(key, slot)]
				usages[inSlot(key, slot)] = usage{u.rows + 1, u.name + portable.Mix(^uint64(number))}
			}
		}
	}
	minRows, places, isCounted := max(sample.Len()/commonShare, 2), 0, map[uint64]bool{}
	for _, u := range usages {
		if u.rows >= fewRows && u.rows < minRows && !isCounted[u.name] {
			isCounted[u.name] = true
			places += u.rows
		}
	}
	if places > maxLists*sample.Len() {
		minRows = fewRows
	}
	rare, common := 0, 0
	for key, u := range usages {
		if u.rows >= minRows {
			made.Common = append(made.Common, key)
			common += u.rows
		} else {
			rare += u.rows
		}
	}
	slices.Sort(made.Common)
	// One common band puts a vector in the common list. If most are there, their other lists would add nothing.
	if s.Metric.Name != metric.Jaccard && (rows <= s.Limits.Giant.AllPairsRows || common > sample.Len()) {
		made.AllCommon, made.Common, rare = true, nil, 0
	}
	s.expectedKeys = rare * rows / sample.Len()
}

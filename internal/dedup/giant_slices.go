package dedup

import (
	"encoding/json"
	"math/bits"
	"slices"
	"sort"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/numeric/portable"
)

func init() { engine.Register(&dealStep{}, &sliceStep{}) }

// sliceRows stay in the partition of their slice.
var sliceRows = engine.NewStream[sliceRow]("slice rows")

// sliceRow is what its slice has learnt about a row.
type sliceRow struct {
	// Number counts the rows of a slice, in the form of a Doc whose shard is the slice.
	Number corpus.Doc
	Doc    corpus.Doc
	// Cluster is a row that is known to be in the same cluster. It is the same leader in all slices, where that is possible.
	Cluster corpus.Doc
	// CommonList names the common list of its group.
	CommonList uint64
	Fields     [metric.MaxFields]fieldReach
	FieldCount uint16
	IsRemoved  uint16
}

// fieldReach describes the keys of one field of a row. Rare counts those that are not common.
type fieldReach struct {
	metric.Reach
	Rare int32
}

// dealStep sends each member to a random slice of its giant.
type dealStep struct{ Giants engine.Shared[giants] }

func (s *dealStep) Run(t *engine.Task) error {
	all := *s.Giants.Get(t)
	for m := range members.Each(t) {
		requests.Put(t, t.Partition, request{Doc: m.Doc, Group: m.Group, Partition: uint32(all[all.index(m.Group)].sliceOf(m.Doc))})
	}
	return nil
}

func (g giant) sliceOf(doc corpus.Doc) int { return g.FirstSlice + record.Partition(doc, g.Slices) }

// sliceStep searches a slice together with the leaders, and emits the rare keys of its rows.
type sliceStep struct {
	stepBase
	Giants        engine.Shared[giants]
	Guides        engine.Dataset
	KeyPartitions int

	// guide and common are those of the giant with the index loaded-1.
	loaded int
	guide  guide
	common keySet

	keyer metric.Keyer
	keys  []uint64
	batch keyBatch
	count uint32
}

func (s *sliceStep) Run(t *engine.Task) error {
	all := *s.Giants.Get(t)
	at := sort.Search(len(all), func(i int) bool { return all[i].FirstSlice > t.Partition }) - 1
	if err := s.loadGuide(t, at); err != nil {
		return err
	}
	leaders := map[corpus.Doc]bool{}
	noting := func(yield func(record.Tailed[valueHead]) bool) {
		for sent := range storedValues.Read(t, s.Guides, at) {
			if leaders[sent.Head.Doc] = true; !yield(sent) {
				return
			}
		}
		for sent := range values.Each(t) {
			if !leaders[sent.Head.Doc] && !yield(sent) {
				return
			}
		}
	}
	s.count = 0
	s.batch.reset(t, s.KeyPartitions)
	defer s.batch.flush()
	return s.withBench(t, func(w *bench) {
		for w.nextGroup() {
			w.decide(false)
			s.emit(t, w, all[at])
		}
	}, noting)
}

func (s *sliceStep) loadGuide(t *engine.Task, at int) error {
	if s.loaded == at+1 {
		return nil
	}
	s.guide = guide{}
	for stored := range guides.Read(t, s.Guides, at) {
		if err := json.Unmarshal(stored.Tail, &s.guide); err != nil {
			return err
		}
	}
	if err := s.loadMetric(); err != nil {
		return err
	}
	s.loaded, s.common, s.keyer = at+1, newKeySet(s.guide.Common), s.metric.NewKeyer()
	return nil
}

func (s *sliceStep) emit(t *engine.Task, w *bench, g giant) {
	names := s.nameClusters(w)
	var bytes int64
	for number := range w.Len() {
		stored, outcome := w.rows.Get(number), w.Outcome(number)
		row := sliceRow{Doc: stored.Doc, Cluster: stored.Doc}
		if outcome.InCluster && !s.OnlyAgainst {
			row.Cluster = w.doc(outcome.Cluster)
			if leader, isNamed := names[outcome.Cluster]; isNamed {
				row.Cluster = leader
			}
			// Even a leader of another slice needs the link, because rows of this one may be what connects it.
			s.link(t, row.Doc, row.Cluster)
		}
		if g.sliceOf(row.Doc) != t.Partition {
			continue
		}
		// The leaders are better than all other rows, so a twin among them is the best there is, and is really kept.
		if outcome.Removed && w.rows.Get(int(outcome.Twin)).Marks&isLeader != 0 {
			row.IsRemoved = 1
			s.remove(t, row.Doc, w.doc(outcome.Twin), outcome.Score)
		}
		// A leader identifies the group, because the label depends on the memory budget.
		s.emitKeys(t, row, w.Value(number), portable.Mix(^uint64(s.guide.Clusters[0]))^stored.Within[0])
		bytes += int64(stored.ValueBytes)
	}
	t.Progress(bytes)
}

// remove records the removal of a row of a giant group.
func (b *stepBase) remove(t *engine.Task, row, twin corpus.Doc, score float64) {
	removals.Put(t, b.shardOf(row), Decision{Doc: row, Twin: twin, Score: score, Reason: Duplicate})
	// Under --no-dedup a cluster is one reference and the rows that it removes, so these are the only links.
	if b.OnlyAgainst {
		b.link(t, row, twin)
	}
}

// nameClusters returns, for each cluster of the search that has one of guide.Clusters, the first such leader.
func (s *sliceStep) nameClusters(w *bench) map[uint32]corpus.Doc {
	clusterOf := map[corpus.Doc]uint32{}
	for number := 0; number < w.Len() && w.rows.Get(number).Marks&isLeader != 0; number++ {
		if outcome := w.Outcome(number); outcome.InCluster {
			clusterOf[w.doc(uint32(number))] = outcome.Cluster
		}
	}
	names := map[uint32]corpus.Doc{}
	for _, leader := range slices.Backward(s.guide.Clusters) {
		if cluster, found := clusterOf[leader]; found {
			names[cluster] = leader
		}
	}
	return names
}

// emitKeys emits a row and its rare keys. The salt keeps the lists of different groups apart.
func (s *sliceStep) emitKeys(t *engine.Task, row sliceRow, prepared []byte, salt uint64) {
	row.Number, row.CommonList, row.FieldCount = corpus.NewDoc(t.Partition, s.count), salt, uint16(len(s.guide.Fields))
	s.count++
	s.keys = s.keys[:0]
	for slot, field := range s.guide.Fields {
		if s.guide.AllCommon {
			row.Fields[slot].Prefix = 1
			continue
		}
		keys, reach := s.keyer(prepared, field)
		before := len(s.keys)
		for _, key := range keys {
			if !s.common.has(inSlot(key, slot)) {
				s.keys = append(s.keys, inSlot(key^salt, slot))
			}
		}
		row.Fields[slot] = fieldReach{reach, int32(len(s.keys) - before)}
	}
	s.batch.add(row.Number, s.keys)
	sliceRows.Put(t, t.Partition, row)
}

// A key says which of guide.Fields it is from, in the lowest two bits that a keyBatch keeps.
const slotShift, slotMask = 16, 3

func inSlot(key uint64, slot int) uint64 { return key&^(slotMask<<slotShift) | uint64(slot)<<slotShift }

// keySet is a bit set of hashes. It has a few keys that were not put in, but the same ones in every task.
type keySet []uint64

func newKeySet(keys []uint64) keySet {
	const minWords, wordsOfKey = 1 << 12, 4
	set := make(keySet, 1<<bits.Len(uint(max(wordsOfKey*len(keys), minWords)-1)))
	for _, key := range keys {
		word, bit := set.place(key)
		*word |= bit
	}
	return set
}

func (s keySet) place(key uint64) (word *uint64, bit uint64) {
	key >>= slotShift
	return &s[key&uint64(len(s)-1)], 1<<(key>>42) | 1<<(key>>36&63)
}

func (s keySet) has(key uint64) bool {
	word, bits := s.place(key)
	return *word&bits == bits
}

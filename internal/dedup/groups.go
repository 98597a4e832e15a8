package dedup

import (
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup/components"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/index"
)

func init() { engine.Register(&sketchStep{}, &linkStep{}, &localRootStep{}, &headStep{}) }

var (
	// sketches are partitioned by a hash of the bucket. The tail of each is the sketch.
	sketches = engine.NewTailedStream[membership]("sketches")
	// candidates stay in the shard of their document.
	candidates = engine.NewStream[candidate]("candidates")
)

// candidate is a document that is in a group. LocalRoot is the earliest row of its shard that it is connected to by the
// links in that shard alone.
type candidate struct {
	corpus.Ranked
	LocalRoot  corpus.Doc
	RowInShard uint64
}

// linkRows adds the steps that form groups. It returns candidates, and the components.Links that join their local roots into groups.
func (b stepBase) linkRows(g *engine.Graph, partitions int, rows, memberships, largeBuckets beam.PCollection) (linked, rootLinks beam.PCollection) {
	sketched := g.Apply(&sketchStep{stepBase: b, Partitions: partitions}, rows, memberships)
	compared := g.Apply(&linkStep{stepBase: b}, sketches.Of(sketched))
	rooted := g.Apply(&localRootStep{stepBase: b}, rows, links.Of(compared), largeBuckets)
	return candidates.Of(rooted), components.Links.Of(g.Apply(&headStep{}, components.Links.Of(rooted)))
}

// sketchStep sends a document's sketch once to each of its buckets.
type sketchStep struct {
	stepBase
	Partitions int
	buckets    []uint64
}

func (s *sketchStep) Run(t *engine.Task) error {
	sorted := memberships.Sorted(t, nil)
	if err := s.loadMetric(); err != nil || sorted.Peek() == nil {
		return err
	}
	return s.Source.Value.Each(t, index.WithSignatures, func(d *index.Document) error {
		s.buckets = s.buckets[:0]
		for m := range sorted.WithKey(uint64(d.Doc)) {
			s.buckets = append(s.buckets, m.Bucket)
		}
		if len(s.buckets) == 0 {
			return nil
		}
		sketch := s.codec.Signature(d.Stored)[:s.metric.SketchSize()]
		slices.Sort(s.buckets)
		for _, bucket := range slices.Compact(s.buckets) {
			sketches.Put(t, record.Partition(bucket, s.Partitions), membership{d.Doc, bucket}, sketch)
		}
		return nil
	})
}

// linkStep links the rows of each bucket that are connected by plausible pairs, whose sketches agree enough for them to be duplicates.
type linkStep struct {
	stepBase
	grouper record.Grouper[sketchEntry]
	entries []sketchEntry
	all     []record.Tailed[membership]

	// unlinked and found are rows of the current bucket.
	unlinked, found sketchList
	agreements      []int32
}

// sketchEntry is the bucket of a sketch, and its index in linkStep.all.
type sketchEntry struct {
	Bucket uint64
	At     int
}

// sketchList is documents with their sketches, packed as Metric.Agreement takes them.
type sketchList struct {
	docs     []corpus.Doc
	sketches []byte
}

func (l *sketchList) reset() { *l = sketchList{l.docs[:0], l.sketches[:0]} }

func (l *sketchList) add(doc corpus.Doc, sketch []byte) {
	l.docs = append(l.docs, doc)
	l.sketches = append(l.sketches, sketch...)
}

// moveTo moves a document to another list, and fills the gap with the last document.
func (l *sketchList) moveTo(other *sketchList, at, size int) {
	other.add(l.docs[at], l.sketches[at*size:][:size])
	last := len(l.docs) - 1
	l.docs[at] = l.docs[last]
	copy(l.sketches[at*size:][:size], l.sketches[last*size:])
	*l = sketchList{l.docs[:last], l.sketches[:last*size]}
}

func (s *linkStep) Run(t *engine.Task) error {
	if err := s.loadMetric(); err != nil {
		return err
	}
	s.all = slices.AppendSeq(s.all[:0], sketches.Take(t))
	s.entries = s.entries[:0]
	for at, sketch := range s.all {
		s.entries = append(s.entries, sketchEntry{sketch.Head.Bucket, at})
	}
	for bucket := range s.grouper.Groups(s.entries) {
		s.unlinked.reset()
		for _, entry := range bucket {
			s.unlinked.add(s.all[entry.At].Head.Doc, s.all[entry.At].Tail)
		}
		for len(s.unlinked.docs) > 1 {
			s.findLinked()
			s.putLinks(t, s.found.docs)
		}
	}
	return nil
}

// findLinked moves one unlinked row to s.found, and then every row that is connected to it by plausible pairs.
func (s *linkStep) findLinked() {
	size, plausible := s.metric.SketchSize(), s.metric.Plausible()
	s.found.reset()
	s.unlinked.moveTo(&s.found, len(s.unlinked.docs)-1, size)
	for next := 0; next < len(s.found.docs) && len(s.unlinked.docs) > 0; next++ {
		s.agreements = slices.Grow(s.agreements[:0], len(s.unlinked.docs))[:len(s.unlinked.docs)]
		s.metric.Agreement(s.agreements, s.found.sketches[next*size:][:size], s.unlinked.sketches)
		for at, agreement := range slices.Backward(s.agreements) {
			if agreement >= plausible {
				s.unlinked.moveTo(&s.found, at, size)
			}
		}
	}
}

func (s *linkStep) putLinks(t *engine.Task, docs []corpus.Doc) {
	latest := slices.Max(docs)
	if len(docs) < 2 || s.isReference(latest) || s.OnlyAgainst && !s.isReference(slices.Min(docs)) {
		return
	}
	for _, doc := range docs {
		links.Put(t, s.shardOf(doc), link{doc, latest})
	}
}

// localRootStep joins the rows of a shard as far as the links in that shard allow. A million rows with the same few
// heads then leave only a few links for package components to join.
type localRootStep struct {
	stepBase
	heads components.Forest
}

// headedRow is a candidate whose local root is not yet known, and one of its heads.
type headedRow struct {
	candidate
	head int32
}

func (s *localRootStep) Run(t *engine.Task) error {
	sorted := links.Sorted(t, nil)
	if sorted.Peek() == nil {
		return nil
	}
	s.heads.Reset()
	rows := engine.NewArray[headedRow](t)
	valueBytes := 0
	err := s.Source.Value.Each(t, index.WithoutSignatures, func(d *index.Document) error {
		first, isLinked := sorted.Find(uint64(d.Doc))
		if !isLinked {
			return nil
		}
		head := s.heads.Number(uint64(first.Head))
		for other := range sorted.WithKey(uint64(d.Doc)) {
			s.heads.Union(head, s.heads.Number(uint64(other.Head)))
		}
		rows.Append(headedRow{candidate{Ranked: d.Ranked, RowInShard: uint64(d.RowInShard)}, head})
		valueBytes += int(d.ValueBytes) + record.TailedSize[valueHead](0)
		return nil
	})
	if err != nil {
		return err
	}

	localRoots := map[int32]corpus.Doc{}
	for i := range rows.Len() {
		row := rows.Get(i)
		root := s.heads.Root(row.head)
		if _, known := localRoots[root]; !known {
			localRoots[root] = row.Doc
		}
		row.LocalRoot = localRoots[root]
		candidates.Put(t, t.Partition, row.candidate)
	}
	for number, head := range s.heads.Nodes {
		localRoot := localRoots[s.heads.Root(int32(number))]
		components.Links.Put(t, s.shardOf(corpus.Doc(head)), components.Link{A: head, B: uint64(localRoot)})
	}
	t.Count(candidateCount, rows.Len())
	t.Count(candidateBytes, valueBytes)
	return nil
}

// headStep gets links from the heads of a shard to local roots. It links the roots that share a head, and drops the
// heads, which in a crowd are nearly as many as the rows.
type headStep struct {
	grouper record.Grouper[components.Link]
	roots   components.Forest
}

func (s *headStep) Run(t *engine.Task) error {
	s.roots.Reset()
	for ofHead := range s.grouper.Groups(components.Links.Take(t)) {
		for _, l := range ofHead[1:] {
			s.roots.Union(s.roots.Number(ofHead[0].B), s.roots.Number(l.B))
		}
	}
	count := 0
	for number, root := range s.roots.Nodes {
		if first := s.roots.Nodes[s.roots.Root(int32(number))]; first != root {
			components.Links.Put(t, t.Partition, components.Link{A: root, B: first})
			count++
		}
	}
	t.Count(linkCount, count)
	return nil
}

package write

import (
	"cmp"
	"sort"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/decision"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

func init() { engine.Register(&clustersStep{}) }

// members go to their file of clusters, each with its id as the tail.
var members = engine.NewTailedStream[member]("cluster members")

type member struct {
	decision.Decision
	RowInShard, ValueBytes uint32
}

// namedMember is a member whose id lies in the task's array of ids. Its key is its cluster.
type namedMember struct {
	Key corpus.Doc
	member
	IDStart, IDEnd int
}

// twinCount is some of the rows that were removed for one. Its key is their cluster.
type twinCount struct {
	Key, Twin corpus.Doc
	Rows      int64
}

// clustersStep writes one file of whole clusters, in order of cluster and position.
type clustersStep struct{ common }

func (s *clustersStep) Run(t *engine.Task) error {
	x, err := s.Index.Get(t.Context)
	if err != nil {
		return err
	}
	file, err := storage.Create(t.Context, output.ClustersPath(s.Dir, t.Partition), s.Create)
	if err != nil {
		return err
	}
	defer file.Abort()
	w := &clusterWriter{
		index:     x,
		identical: s.Metric.Identical(),
		file:      output.NewClustersWriter(file, s.Metric.IsDistance()),
		overview:  output.NewOverview(s.Metric, t.Partition),
		ids:       engine.NewArray[byte](t),
		kept:      engine.NewArray[namedMember](t),
	}

	// A row's twin may come after it, so the kept rows are also sorted apart, to be looked up.
	byPosition := func(a, b namedMember) int { return cmp.Compare(a.Doc, b.Doc) }
	all, kept := engine.NewSorter(t, byPosition), engine.NewSorter(t, byPosition)
	w.twins = engine.NewSorter(t, func(a, b twinCount) int { return cmp.Compare(a.Twin, b.Twin) })
	var run twinCount // so that a million copies of one row take a few records
	for m := range members.Each(t) {
		named := namedMember{Key: m.Head.Cluster, member: *m.Head, IDStart: w.ids.Len(), IDEnd: w.ids.Len() + len(m.Tail)}
		w.ids.AppendAll(m.Tail)
		all.Add(named)
		if !named.Removes() {
			kept.Add(named)
			continue
		}
		if run.Twin != named.Twin && run.Rows > 0 {
			w.twins.Add(run)
			run.Rows = 0
		}
		run = twinCount{Key: named.Cluster, Twin: named.Twin, Rows: run.Rows + 1}
	}
	if run.Rows > 0 {
		w.twins.Add(run)
	}
	for all.Peek() != nil {
		if err := w.writeCluster(all.Peek().Cluster, all, kept); err != nil {
			return err
		}
	}

	if err := w.file.Close(); err != nil {
		return err
	}
	if _, err := file.Commit(); err != nil {
		return err
	}
	w.overview.DropMinorFiles()
	return t.Note(overviewNote, w.overview)
}

type clusterWriter struct {
	index *index.Index
	// identical is the score of a copy.
	identical float64
	file      *output.ClustersWriter
	overview  *output.Overview
	ids       *spill.Array[byte]
	id        []byte
	// kept holds the kept members of the cluster in hand, by position.
	kept  *spill.Array[namedMember]
	twins *spill.Sorter[twinCount]
}

func (w *clusterWriter) writeCluster(cluster corpus.Doc, all, kept *spill.Sorter[namedMember]) error {
	w.kept.Reset()
	for m := range kept.WithKey(uint64(cluster)) {
		w.kept.Append(m)
	}
	summary := output.Cluster{Number: w.index.Position(cluster), Kept: w.example(w.kept.Get(0))}
	for m := range all.WithKey(uint64(cluster)) {
		summary.Size++
		var duplicates int64
		for count := range w.twins.While(func(c *twinCount) bool { return c.Twin == m.Doc }) {
			duplicates += count.Rows
		}
		if m.Doc < w.index.FirstInputDoc() {
			continue
		}
		example := w.example(m)
		row := output.Member{Cluster: summary.Number, Place: example.Place, Kept: !m.Removes(), Duplicates: duplicates}
		if m.Removes() {
			twin := w.example(w.findKept(m.Twin))
			row.Twin = twin.Place
			summary.Removed++
			if m.Reason == decision.Duplicate && m.Score == w.identical {
				summary.Copies++
			}
			if m.Reason == decision.Duplicate {
				row.Scored = true
				row.Score = m.Score
				w.overview.AddRemoval(output.Removal{Row: example, Twin: twin, Score: m.Score}, w.index.Splits[example.Split].File)
			}
		}
		if err := w.file.Write(&row); err != nil {
			return err
		}
	}
	w.overview.AddCluster(summary)
	return nil
}

func (w *clusterWriter) findKept(doc corpus.Doc) namedMember {
	at := sort.Search(w.kept.Len()-1, func(i int) bool { return w.kept.Get(i).Doc >= doc })
	found := w.kept.Get(at)
	if found.Doc != doc {
		panic("a twin is not a kept member of its cluster")
	}
	return found
}

func (w *clusterWriter) example(m namedMember) output.Example {
	id := string(w.ids.Slice(m.IDStart, m.IDEnd, &w.id))
	return exampleAt(w.index, w.index.Locate(m.Doc.Shard(), m.RowInShard), id, m.ValueBytes)
}

func exampleAt(x *index.Index, at index.Location, id string, valueBytes uint32) output.Example {
	place := output.Place{ID: id, File: x.FileOf(at.Split).Name, Row: at.RowInFile}
	return output.Example{Place: place, Split: at.Split, RowInSplit: at.RowInSplit, ValueBytes: int64(valueBytes)}
}

package stage

import (
	"cmp"
	"slices"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

func init() { engine.Register(&clustersStep{}) }

// membersInFile is the usual size of a file of clusters.
const membersInFile = 200_000

// namedRow has the document's id as its tail.
type namedRow struct {
	Verdict
	Row        int64
	ValueBytes int64
}

type namedRows = []record.Tailed[namedRow]

// clustersStep writes one file of whole clusters, in order of cluster and position.
type clustersStep struct {
	planned
	destination
	rows namedRows
}

func (s *clustersStep) Run(t *engine.Task) error {
	if err := s.load(t); err != nil {
		return err
	}
	s.rows = slices.AppendSeq(s.rows[:0], labelled.TakeTailed(t))
	slices.SortFunc(s.rows, func(a, b record.Tailed[namedRow]) int {
		if a.Head.Cluster != b.Head.Cluster {
			return cmp.Compare(a.Head.Cluster, b.Head.Cluster)
		}
		return cmp.Compare(a.Head.Doc, b.Head.Doc)
	})
	file, err := storage.Create(t.Context, output.ClustersPath(s.Dir, t.Partition), s.options(t))
	if err != nil {
		return err
	}
	defer file.Abort()
	w := output.NewClustersWriter(file, s.job.Metric.IsDistance())
	overview := newOverview(s.job.Metric, t.Partition)
	for rest := s.rows; len(rest) > 0; {
		size := 1
		for size < len(rest) && rest[size].Head.Cluster == rest[0].Head.Cluster {
			size++
		}
		if err := s.writeCluster(w, overview, rest[:size]); err != nil {
			return err
		}
		rest = rest[size:]
	}
	if err := w.Close(); err != nil {
		return err
	}
	if _, err := file.Commit(); err != nil {
		return err
	}
	overview.trim()
	return t.Note(OverviewNote, overview)
}

func (s *clustersStep) writeCluster(w *output.ClustersWriter, overview *Overview, cluster namedRows) error {
	number := s.job.Position(cluster[0].Head.Cluster)
	var keptExample *record.Tailed[namedRow]
	var removed int64
	for i, row := range cluster {
		if !row.Head.IsRemoved() && keptExample == nil {
			keptExample = &cluster[i]
		}
		if row.Head.Doc < s.job.FirstInputDoc() {
			continue
		}
		m := output.Member{Cluster: number, Place: s.place(row), Kept: !row.Head.IsRemoved(), Score: row.Head.Score}
		if !m.Kept {
			at, _ := slices.BinarySearchFunc(cluster, row.Head.Twin, func(r record.Tailed[namedRow], doc job.Doc) int {
				return cmp.Compare(r.Head.Doc, doc)
			})
			m.Twin = s.place(cluster[at])
			overview.addRemoval(Removal{Row: example(row, m.Place), Twin: example(cluster[at], m.Twin), Score: m.Score})
			removed++
		}
		if err := w.Write(&m); err != nil {
			return err
		}
	}
	overview.addCluster(Cluster{Number: number, Size: int64(len(cluster)), Removed: removed, Kept: example(*keptExample, s.place(*keptExample))})
	return nil
}

func (s *clustersStep) place(row record.Tailed[namedRow]) output.Place {
	return output.Place{ID: string(row.Tail), File: s.job.FileOf(row.Head.Doc.Split()).Name, Row: row.Head.Row}
}

func example(row record.Tailed[namedRow], place output.Place) Example {
	return Example{Place: place, Split: row.Head.Doc.Split(), ValueBytes: row.Head.ValueBytes}
}

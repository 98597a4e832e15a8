package stage

import (
	"slices"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

func init() { engine.Register(&dataStep{}, &indexStep{}) }

// The names of what Write notes.
const (
	// DataNote is an output.Data for each file.
	DataNote = "data"
	// SegmentNote is an output.Segment for each split.
	SegmentNote = "segment"
	// OverviewNote is an Overview for each file of clusters.
	OverviewNote = "overview"
)

// Write makes data/ unless findOnly is set, index/ and clusters/ in dir.
func Write(g *engine.Graph, p Plan, resolved *engine.Result, dir string, findOnly bool) {
	judged := resolved.Datasets["verdicts"]
	to := destination{Dir: dir}
	if !findOnly {
		g.Apply(&dataStep{planned: p.step(), destination: to, Verdicts: judged}, g.Tasks(p.FirstInputFile(), len(p.Files)))
	}
	// The number of files depends on the result alone, so that they are the same everywhere.
	files := int(1 + resolved.Counts[Members]/membersInFile)
	named := g.Apply(&indexStep{planned: p.step(), destination: to, ClusterFiles: files}, verdicts.Load(g, judged))
	g.Apply(&clustersStep{planned: p.step(), destination: to}, labelled.Of(named), g.Tasks(0, files))
}

// destination is the part of a step that writes into the output.
type destination struct{ Dir string }

// options keeps unfinished files among the work files.
func (destination) options(t *engine.Task) storage.CreateOptions {
	return storage.CreateOptions{TempDir: t.Env.Work, Sync: true}
}

// dataStep copies one input file without its removed rows.
type dataStep struct {
	planned
	destination
	Verdicts engine.Dataset
}

func (s *dataStep) Run(t *engine.Task) error {
	if err := s.load(t); err != nil {
		return err
	}
	file := s.job.Files[t.Partition]
	w, err := storage.Create(t.Context, output.DataPath(s.Dir, file.Name), s.options(t))
	if err != nil {
		return err
	}
	defer w.Abort()
	var data output.Data
	removed := func(split int) ([]uint32, error) { return s.removedRows(t, file.FirstSplit+split) }
	err = job.Use(t.Context, file.Object, func(format table.Format, source table.Source) (err error) {
		data.Layout, err = format.Copy(t.Context, source, table.Copy{Layout: s.job.Layout(file), Removed: removed, IdleCores: t.IdleCores}, w)
		return err
	})
	if err != nil {
		return err
	}
	written, err := w.Commit()
	if err != nil {
		return err
	}
	data.Size = written.Size
	for _, split := range s.job.Splits[file.FirstSplit:file.EndSplit] {
		t.Progress(split.Bytes)
	}
	return t.Note(DataNote, data)
}

func (s *dataStep) removedRows(t *engine.Task, split int) (rows []uint32, err error) {
	judged, err := verdicts.Read(t, s.Verdicts, split)
	for _, v := range judged {
		if v.IsRemoved() {
			rows = append(rows, v.Doc.Index())
		}
	}
	slices.Sort(rows)
	return rows, err
}

// indexStep copies the kept documents of an input's split into the index, and
// sends each member of a cluster to its file with its id and row.
type indexStep struct {
	planned
	destination
	ClusterFiles int

	writer job.SegmentWriter
	judged []Verdict
	id     []byte
}

func (s *indexStep) Run(t *engine.Task) error {
	if err := s.load(t); err != nil {
		return err
	}
	s.judged = record.SortByIndex(s.judged, verdicts.Take(t), func(v *Verdict) uint32 { return v.Doc.Index() })
	left := s.judged
	// name passes on the verdict of a document that has one, and reports whether the document goes.
	name := func(d *job.Document) (removed bool) {
		if len(left) == 0 || left[0].Doc != d.Doc {
			return false
		}
		row := namedRow{Verdict: left[0], Row: s.job.RowInFile(d.Doc, d.Row), ValueBytes: d.ValueBytes()}
		s.id, left = s.job.AppendID(s.id[:0], *d), left[1:]
		labelled.PutTailed(t, record.Partition(uint64(s.job.Position(row.Cluster)), s.ClusterFiles), row, s.id)
		return row.IsRemoved()
	}
	switch {
	case t.Partition >= s.job.FirstInput:
		return s.writeSegment(t, name)
	case len(left) > 0:
		return s.each(t, false, func(d *job.Document) error { name(d); return nil })
	default:
		return nil
	}
}

func (s *indexStep) writeSegment(t *engine.Task, isRemoved func(*job.Document) bool) error {
	segment := output.IndexSegment(s.Dir, t.Env.Fingerprint, t.Partition-s.job.FirstInput)
	if err := s.writer.Open(t.Context, segment, false, s.options(t)); err != nil {
		return err
	}
	defer s.writer.Abort()
	var note output.Segment
	err := s.each(t, true, func(d *job.Document) error {
		note.Documents, note.Bytes = note.Documents+1, note.Bytes+d.ValueBytes()
		if isRemoved(d) {
			return nil
		}
		note.Kept, note.KeptBytes = note.Kept+1, note.KeptBytes+d.ValueBytes()
		return s.writer.Add(d)
	})
	if err != nil {
		return err
	}
	stored, err := s.writer.Commit()
	if err != nil {
		return err
	}
	t.Count(engine.StoredBytes, stored)
	return t.Note(SegmentNote, note)
}

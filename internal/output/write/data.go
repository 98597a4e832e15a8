package write

import (
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/decision"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

func init() { engine.Register(&dataStep{}) }

// dataStep copies one input file without its removed rows.
type dataStep struct {
	common
	Decisions engine.Dataset
}

func (s *dataStep) Run(t *engine.Task) error {
	x, err := s.Index.Get(t.Context)
	if err != nil {
		return err
	}
	file := x.Files[t.Partition]
	w, err := storage.Create(t.Context, output.DataPath(s.Dir, file.Name), createOptions(t))
	if err != nil {
		return err
	}
	defer w.Abort()
	var data output.Data
	removed := func(split int) ([]uint32, error) { return s.removedRows(t, file.FirstSplit+split) }
	err = corpus.Use(t.Context, file.Object, func(format table.Format, source table.Source) (err error) {
		data.Layout, err = format.Copy(t.Context, source, table.Copy{Layout: x.Layout(file), Removed: removed, IdleCores: t.IdleCores}, w)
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
	for _, split := range x.Splits[file.FirstSplit:file.EndSplit] {
		t.Progress(split.Bytes)
	}
	return t.Note(dataNote, data)
}

func (s *dataStep) removedRows(t *engine.Task, split int) (rows []uint32, err error) {
	err = decision.Stream.Read(t, s.Decisions, split, func(d decision.Decision) {
		if d.Removes() {
			rows = append(rows, d.Doc.Index())
		}
	})
	slices.Sort(rows)
	return rows, err
}

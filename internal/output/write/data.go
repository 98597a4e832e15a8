package write

import (
	"io"
	"slices"
	"sync/atomic"

	"github.com/neardup/neardup/internal/corpus/decision"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

func init() { engine.Register(&dataStep{}) }

// dataStep copies one input file without its removed rows, or with those alone.
type dataStep struct {
	common
	// Folder is output.DataFolder or output.RemovedFolder.
	Folder string
}

// copied is what a dataStep notes.
type copied struct {
	output.Data
	// LostIndex, unless nil, is the name of a range index of pandas that was left out.
	LostIndex *string
}

func (s *dataStep) Run(t *engine.Task) error {
	x, err := s.Index.Get(t.Context)
	if err != nil {
		return err
	}
	file := x.Files[t.Partition]
	options := s.Create
	options.ExpectedSize = file.Size
	if options.Encoding, err = storage.EncodingOf(t.Context, file.Path); err != nil {
		return err
	}
	w, err := storage.Create(t.Context, storage.Join(s.Dir, s.Folder, file.Name), options)
	if err != nil {
		return err
	}
	defer w.Abort()
	var data copied
	// A format asks for the rows of a split as it comes to it, perhaps more than once.
	isReached := make([]atomic.Bool, file.EndSplit-file.FirstSplit)
	reach := func(split int) {
		if !isReached[split].Swap(true) {
			t.Progress(x.Splits[file.FirstSplit+split].Bytes)
		}
	}
	cp := table.Copy{Layout: x.Layout(file), IdleCores: t.IdleCores}
	cp.Removed = func(split int) ([]uint32, error) {
		if split > 0 {
			reach(split - 1)
		}
		rows, err := s.removedRows(t, file.FirstSplit+split)
		if s.Folder == output.RemovedFolder {
			rows = allBut(rows, x.Segments[file.FirstSplit+split].Documents)
		}
		return rows, err
	}
	cp.LostIndex = func(name string) { data.LostIndex = &name }
	_, isNamedCompressed := format.CutCompression(file.Name)
	// The store unpacked the input for its readers, and nothing would unpack a local copy.
	cp.Unpack = options.Encoding.Compression != "" && !storage.IsRemote(s.Dir) && !isNamedCompressed
	err = file.Use(t.Context, func(fileFormat table.Format, source table.Source) (err error) {
		data.Layout, err = fileFormat.Copy(t.Context, source, cp, movingWriter{w, t})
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
	for split := range isReached {
		reach(split)
	}
	return t.Note(s.Folder, data)
}

// allBut returns the rows of a split that are not in a sorted list.
func allBut(listed []uint32, count int64) []uint32 {
	others := make([]uint32, 0, count-int64(len(listed)))
	for row := range uint32(count) {
		if len(listed) > 0 && listed[0] == row {
			listed = listed[1:]
		} else {
			others = append(others, row)
		}
	}
	return others
}

// movingWriter shows that a task is moving, even within one long split.
type movingWriter struct {
	io.Writer
	task *engine.Task
}

func (w movingWriter) Write(p []byte) (int, error) {
	w.task.Progress(0)
	return w.Writer.Write(p)
}

func (s *dataStep) removedRows(t *engine.Task, split int) (rows []uint32, err error) {
	err = decision.Stream.Read(t, s.Decisions, split, func(d decision.Decision) {
		if d.Removes() {
			rows = append(rows, d.Doc.Index())
		}
	})
	if err != nil {
		return nil, err
	}
	err = decision.Leaks.Read(t, s.Leaks, split, func(leak decision.Leak) {
		// A row's leaks mostly lie together, and may be very many.
		if len(rows) == 0 || rows[len(rows)-1] != leak.Doc.Index() {
			rows = append(rows, leak.Doc.Index())
		}
	})
	slices.Sort(rows)
	return slices.Compact(rows), err
}

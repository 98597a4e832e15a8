package write

import (
	"cmp"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

func init() { engine.Register(&dataStep{}) }

// dataStep copies the input files that start in one shard: the kept rows to data/, or the removed rows to removed/.
type dataStep struct {
	target
	Changes []change.Set
	// Folder is output.DataFolder or output.RemovedFolder.
	Folder string
}

// copied is what a dataStep reports for each file.
type copied struct {
	output.Data
	// LostIndex, unless nil, is the name of a pandas RangeIndex that the copy leaves out.
	LostIndex *string
}

func (s *dataStep) Run(t *engine.Task) (err error) {
	x := s.Index.Get(t)
	shard := x.Shards[t.Partition]
	removed := &removals{changes: s.Changes, task: t, index: x, shard: -1}
	note := map[int]copied{}
	for split := shard.FirstSplit; split < shard.EndSplit; split++ {
		if file := x.FileOf(split); file.FirstSplit == split {
			if note[x.Splits[split].File], err = s.copyFile(t, x, *file, removed); err != nil {
				return err
			}
		}
	}
	return t.Note(s.Folder, note)
}

func (s *dataStep) copyFile(t *engine.Task, x *index.Index, file corpus.File, removed *removals) (data copied, err error) {
	options := s.Create
	options.ExpectedSize = file.Size
	if options.Encoding, err = storage.EncodingOf(t.Context, file.Path); err != nil {
		return data, err
	}
	w, err := storage.Create(t.Context, storage.Join(s.Dir, s.Folder, file.Name), options)
	if err != nil {
		return data, err
	}
	defer w.Abort()
	// A format asks for the removed rows of a split when it reaches that split, perhaps more than once. That serves as progress.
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
		rows, err := removed.of(file.FirstSplit + split)
		if s.Folder == output.RemovedFolder {
			rows = allBut(rows, x.Spans[file.FirstSplit+split].Now.Rows)
		}
		return rows, err
	}
	cp.LostIndex = func(name string) { data.LostIndex = &name }
	_, isNamedCompressed := format.CutCompression(file.Name)
	// An object store decompresses a file with a Content-Encoding for its readers. Nothing would do that for a local copy.
	cp.Unpack = options.Encoding.Compression != "" && !storage.IsRemote(s.Dir) && !isNamedCompressed
	err = file.Use(t.Context, func(fileFormat table.Format, source table.Source) (err error) {
		data.Layout, err = fileFormat.Copy(t.Context, source, cp, progressWriter{w, t})
		return err
	})
	if err != nil {
		return data, err
	}
	written, err := w.Commit()
	if err != nil {
		return data, err
	}
	data.Size = written.Size
	for split := range isReached {
		reach(split)
	}
	return data, nil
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

// progressWriter shows that a task is alive, even within one long split.
type progressWriter struct {
	io.Writer
	task *engine.Task
}

func (w progressWriter) Write(p []byte) (int, error) {
	w.task.Progress(0)
	return w.Writer.Write(p)
}

// removals reads which rows are removed. Any goroutine may call it.
type removals struct {
	changes []change.Set
	task    *engine.Task
	index   *index.Index

	// rows caches the removed rows of the shard that was read last, because a shard may have many files.
	mutex sync.Mutex
	shard int
	rows  []uint32
}

// of returns the removed rows of a split, in ascending order.
func (r *removals) of(split int) ([]uint32, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if shard := r.index.ShardOf(split); shard != r.shard {
		rows, err := r.read(shard)
		if err != nil {
			return nil, err
		}
		r.shard, r.rows = shard, rows
	}
	return r.index.RowsOfSplit(split, r.rows), nil
}

func (r *removals) read(shard int) (rows []uint32, err error) {
	for _, set := range r.changes {
		err = cmp.Or(err, change.Stream.Read(r.task, set.Dataset, shard, func(c change.Change) { rows = append(rows, c.Doc.Index()) }))
	}
	slices.Sort(rows)
	return rows, err
}

package engine

import (
	"errors"
	"fmt"
	"iter"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/storage"
)

func init() { Register(&storeStep{}, &checkStep{}) }

// Dataset is a work file for each partition from First up to End. It carries
// records from one stage to later ones.
type Dataset struct {
	Folder     string
	First, End int
}

// Dataset declares files that a step of this graph writes, every one of them.
func (g *Graph) Dataset(name string, first, end int) Dataset {
	g.datasets[name] = Dataset{Folder: g.folder + "/" + name, First: first, End: end}
	return g.datasets[name]
}

// File names the file of one partition.
func (d Dataset) File(env Env, partition int) workfile.Ref {
	return env.Ref(fmt.Sprintf("%s/%06d", d.Folder, partition))
}

// Store writes the blocks of any streams as a dataset of so many partitions.
func (g *Graph) Store(name string, partitions int, blocks ...beam.PCollection) {
	g.Apply(&storeStep{To: g.Dataset(name, 0, partitions)}, append(blocks, g.Tasks(0, partitions))...)
}

// Load returns blocks that stand for the stream's records in a dataset. The step that takes them reads the files.
func (s Stream[T]) Load(g *Graph, d Dataset) beam.PCollection {
	return g.seed(d.First, d.End, block{payload: []byte(d.Folder), stream: s.streamID, kind: stored})
}

// Read visits the stream's records in any partition of a dataset. Any goroutine may call it.
func (s Stream[T]) Read(t *Task, d Dataset, partition int, visit func(T)) error {
	return eachStored(t, d.File(t.Env, partition), s.streamID, func(records []byte) bool {
		for _, r := range record.View[T](records) {
			visit(r)
		}
		return true
	})
}

// storeStep writes two frames for each block: the name of its stream, and its records.
type storeStep struct{ To Dataset }

func (s *storeStep) Run(t *Task) error {
	w, err := workfile.Create(t.Context, s.To.File(t.Env, t.Partition), storage.CreateOptions{})
	if err != nil {
		return err
	}
	defer w.Abort()
	for stream, declared := range streamTypes {
		for records := range t.blocksOf(streamID(stream)) {
			if err := w.Write([]byte(declared.name), records); err != nil {
				return err
			}
			t.Count(StoredBytes, len(records))
		}
	}
	return w.Commit()
}

var errEnough = errors.New("no more records are wanted")

func eachStored(t *Task, file workfile.Ref, stream streamID, yield func(records []byte) bool) error {
	err := workfile.Each(t.Context, file, 2, func(frames [][]byte) error {
		if string(frames[0]) == streamTypes[stream].name && !yield(frames[1]) {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

func (t *Task) readStored(d Dataset, stream streamID) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		if err := eachStored(t, d.File(t.Env, t.Partition), stream, yield); err != nil {
			panic(abort{err})
		}
	}
}

const damagedFiles = "damaged_files"

// checkStep reads a file to its end.
type checkStep struct{ Of Dataset }

func (s *checkStep) Run(t *Task) error {
	err := workfile.Each(t.Context, s.Of.File(t.Env, t.Partition), 1, func([][]byte) error { return nil })
	if errors.Is(err, workfile.ErrDamaged) {
		t.Count(damagedFiles, 1)
		return nil
	}
	return err
}

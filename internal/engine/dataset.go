package engine

import (
	"errors"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/workfile"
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

// Tasks makes a step run on each partition of the dataset.
func (d Dataset) Tasks(g *Graph) beam.PCollection { return g.Tasks(d.First, d.End) }

// Load returns blocks that stand for the dataset's files, which the step that takes them reads.
func (l Lane[T]) Load(g *Graph, d Dataset) beam.PCollection {
	return g.seed(d.First, d.End, seal([]byte(d.Folder), byte(l), stored))
}

// Save writes records as this task's partition of the dataset. With the zero
// Dataset, as in a pipeline that has no work files, it emits them to that partition.
func (l Lane[T]) Save(t *Task, d Dataset, records []T) error {
	if d != (Dataset{}) {
		return t.save(d, record.Bytes(records))
	}
	for _, r := range records {
		l.Put(t, t.Partition, r)
	}
	return nil
}

// Read returns any partition of a dataset.
func (l Lane[T]) Read(t *Task, d Dataset, partition int) ([]T, error) {
	data, err := workfile.ReadAll(t.Context, d.File(t.Env, partition), nil)
	return record.View[T](data), err
}

func (t *Task) save(d Dataset, data []byte) error {
	t.Count(StoredBytes, len(data))
	return workfile.WriteAll(t.Context, d.File(t.Env, t.Partition), data)
}

// Store writes the lane's records from out as a dataset of so many partitions.
func (l Lane[T]) Store(g *Graph, name string, partitions int, out Output) {
	d := g.Dataset(name, 0, partitions)
	g.Apply(&storeStep{Lane: byte(l), To: d}, l.Of(out), d.Tasks(g))
}

type storeStep struct {
	Lane byte
	To   Dataset
}

func (s *storeStep) Run(t *Task) error { return t.save(s.To, t.input[s.Lane]) }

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

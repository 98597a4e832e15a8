package engine

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/storage"
)

func init() {
	Register(&storeStep{})
	register.DoFn2x1[[]byte, emitter, error](&seedFn{})
}

// Dataset carries records from one stage to later ones. It has a work file for each partition below End that has any records.
type Dataset struct {
	Folder string
	End    int
	// Filled holds the partitions that have a file. In a dataset made by Store, it has a set for each stream, by name.
	Filled map[string]Bitset
}

// Dataset declares files that a step of this graph writes itself. The step must call Task.Filled for each.
func (g *Graph) Dataset(name string, end int) Dataset {
	g.datasets[name] = Dataset{Folder: g.Attempt + "/" + name, End: end}
	return g.datasets[name]
}

// File names the file of one partition. The name starts with a hash, because object stores are slow for sequential names.
func (d Dataset) File(env Env, partition int) workfile.Ref {
	return env.Ref(fmt.Sprintf("%s/%04x-%d", d.Folder, portable.Mix(uint64(partition))>>48, partition))
}

// files lists all files of the dataset.
func (d Dataset) files(env Env) (all []workfile.Ref) {
	for partition := range d.End {
		for _, filled := range d.Filled {
			if filled.has(partition) {
				all = append(all, d.File(env, partition))
				break
			}
		}
	}
	return all
}

// filledFile says that a task wrote its file of a dataset.
type filledFile struct{ Folder, Stream string }

// Filled says that the task has written its file of a dataset.
func (t *Task) Filled(d Dataset) {
	t.result.Filled = append(t.result.Filled, filledFile{Folder: d.Folder})
}

// Store writes the blocks of any streams as a dataset with the given number of partitions.
func (g *Graph) Store(name string, partitions int, blocks ...beam.PCollection) {
	g.Apply(&storeStep{To: g.Dataset(name, partitions)}, blocks...)
}

// Load returns an input that makes a step read the stream's records from a dataset.
func (s Stream[T]) Load(g *Graph, d Dataset) beam.PCollection {
	return g.seed(s.streamID, seed{End: d.End, Stride: 1, Folder: d.Folder, Filled: d.Filled[s.name()]})
}

// Read visits the stream's records in any partition of a dataset. Any goroutine may call it.
func (s Stream[T]) Read(t *Task, d Dataset, partition int, visit func(T)) error {
	if !d.Filled[s.name()].has(partition) {
		return nil
	}
	return eachStored(t, d.File(t.Env, partition), s.streamID, func(records []byte) bool {
		for _, r := range record.View[T](records) {
			visit(r)
		}
		return true
	})
}

// Read yields the stream's records in any partition of a dataset. A record is valid until the next is yielded.
func (s TailedStream[T]) Read(t *Task, d Dataset, partition int) iter.Seq[record.Tailed[T]] {
	return func(yield func(record.Tailed[T]) bool) {
		if !d.Filled[s.name()].has(partition) {
			return
		}
		err := eachStored(t, d.File(t.Env, partition), s.streamID, func(records []byte) bool {
			for r := range record.EachTailed[T](records) {
				if !yield(r) {
					return false
				}
			}
			return true
		})
		if err != nil && !errors.Is(err, errStop) {
			panic(abort{err})
		}
	}
}

// storeStep writes two frames for each block: the name of its stream, and its records.
type storeStep struct{ To Dataset }

func (s *storeStep) Run(t *Task) error {
	w, err := workfile.Create(t.Context, s.To.File(t.Env, t.Partition), storage.CreateOptions{})
	if err != nil {
		return err
	}
	defer w.Abort()
	for stream := range streamID(len(streamTypes)) {
		if t.source.knownBytes(t, stream) > 0 {
			t.result.Filled = append(t.result.Filled, filledFile{s.To.Folder, stream.name()})
		}
		for records := range t.blocksOf(stream) {
			if err := w.Write([]byte(stream.name()), records); err != nil {
				return err
			}
			t.Count(StoredBytes, len(records))
		}
	}
	return w.Commit()
}

var errStop = errors.New("no more records are wanted")

// eachStored yields the blocks of one stream in a file of a dataset. It returns errStop if yield returns false.
func eachStored(t *Task, file workfile.Ref, stream streamID, yield func(records []byte) bool) error {
	return workfile.Each(t.Context, file, 2, func(frames [][]byte) error {
		if string(frames[0]) == stream.name() && !yield(frames[1]) {
			return errStop
		}
		return nil
	})
}

// seed makes a step run on some partitions of a key: every Stride-th from First up to End.
type seed struct {
	First, End, Stride int
	// Folder, unless empty, is the dataset whose files the tasks read. The step then runs only on the Filled partitions.
	Folder string `json:",omitempty"`
	Filled Bitset `json:",omitempty"`
}

func (s seed) has(partition int) bool {
	if partition < s.First || partition >= s.End {
		return false
	}
	return s.Folder == "" || s.Filled.has((partition-s.First)/s.Stride)
}

func (s seed) partitions() (all []int) {
	for partition := s.First; partition < s.End; partition += s.Stride {
		if s.has(partition) {
			all = append(all, partition)
		}
	}
	return all
}

// Tasks makes a step run on each partition from first up to end, even one that has no records.
func (g *Graph) Tasks(first, end int) beam.PCollection {
	return g.seed(0, seed{First: first, End: end, Stride: 1})
}

func (g *Graph) seed(stream streamID, all seed) beam.PCollection {
	s := g.scope.Scope("engine.Tasks")
	return beam.ParDo(s, &seedFn{All: all, Stream: byte(stream), Keys: g.Shuffle.Keys}, beam.Impulse(s))
}

// seedFn gives each key its share of a seed.
type seedFn struct {
	All    seed
	Stream byte
	Keys   int
}

func (f *seedFn) ProcessElement(_ []byte, emit emitter) error {
	for first := f.All.First; first < min(f.All.End, f.All.First+f.Keys); first++ {
		share := seed{First: first, End: f.All.End, Stride: f.Keys, Folder: f.All.Folder}
		for partition := first; share.Folder != "" && partition < share.End; partition += f.Keys {
			if f.All.has(partition) {
				share.Filled.add((partition - first) / f.Keys)
			}
		}
		if share.Folder != "" && len(share.Filled) == 0 {
			continue
		}
		payload, err := json.Marshal(share)
		if err != nil {
			return err
		}
		emit(int64(shuffle.Plan{Keys: f.Keys}.KeyOf(first)), shuffle.Element{Payload: payload, Stream: shuffle.Stream(f.Stream), Kind: shuffle.Foreign}.Encode())
	}
	return nil
}

// Bitset is a set of small numbers.
type Bitset []byte

func (b Bitset) has(n int) bool { return n/8 < len(b) && b[n/8]&(1<<(n%8)) != 0 }

func (b *Bitset) add(n int) {
	for n/8 >= len(*b) {
		*b = append(*b, 0)
	}
	(*b)[n/8] |= 1 << (n % 8)
}

package engine

import (
	"encoding/json"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/engine/shuffle"
)

func init() { register.DoFn2x1[[]byte, emitter, error](&seedFn{}) }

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

// Package engine runs steps over partitions of packed records, as Beam transforms.
//
// Every PCollection here is KV<int64, []byte>: a partition and a block of records.
// A step is a GroupByKey on the partition, then a DoFn that sees each partition
// whole. Shuffling blocks is some fifty times faster than shuffling records.
//
// A step may run twice, or twice at once, so its output must depend only on the
// records it gets, never on their order.
package engine

import (
	"encoding/json"
	"fmt"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/engine/workfile"
)

func init() {
	register.DoFn2x0[[]byte, emitter](&seedFn{})
	register.DoFn3x0[int64, []byte, emitter](&laneFn{})
	register.Emitter2[int64, []byte]()
}

type emitter = func(partition int64, block []byte)

// Env is what every step of a job knows.
type Env struct {
	// Work is the folder of work files, and Fingerprint what they must carry.
	Work, Fingerprint string
	// Workers is how many partitions one DoFn works on at once.
	Workers int
	// Memory is the budget in bytes of one process.
	Memory int64
}

// layoutVersion changes with the records, names or meaning of any work file. Work of
// another layout then fails its checksum and is done again, where it would be misread.
const layoutVersion = "2"

// Ref names a work file.
func (e Env) Ref(name string) workfile.Ref {
	return workfile.Ref{Dir: e.Work, Name: name, Fingerprint: e.Fingerprint + "/layout-" + layoutVersion}
}

// Partitions returns how many partitions suit so many bytes: small ones that stay
// in the cache, until their number makes blocks too small, and never larger than
// the memory allows.
func (e Env) Partitions(bytes int64) int {
	const cacheBytes, manyPartitions = 2 << 20, 256
	return int(1 + max(min(bytes/cacheBytes, manyPartitions), bytes/e.largestPartition()))
}

func (e Env) largestPartition() int64 { return min(max(e.Memory/int64(16*e.Workers), 1), 512<<20) }

// Step works on one partition. It travels to workers as JSON, and each goroutine
// decodes a copy of its own, so unexported fields can hold reusable memory.
type Step interface {
	Run(t *Task) error
}

var stepTypes = map[string]reflect.Type{}

// Register makes steps, which are pointers to structs, known to workers. Call it from init.
func Register(steps ...Step) {
	for _, step := range steps {
		stepTypes[reflect.TypeOf(step).Elem().String()] = reflect.TypeOf(step).Elem()
	}
}

// Graph builds one pipeline.
type Graph struct {
	Env
	scope    beam.Scope
	folder   string
	receipts []beam.PCollection
	datasets map[string]Dataset
}

// NewGraph returns a Graph that adds its transforms to s.
func NewGraph(s beam.Scope, env Env) *Graph {
	return &Graph{Env: env, scope: s, datasets: map[string]Dataset{}}
}

// Output is all that a step emits.
type Output struct {
	scope  beam.Scope
	blocks beam.PCollection
}

// Apply groups the blocks of inputs by partition, and runs step on each partition that has any.
func (g *Graph) Apply(step Step, inputs ...beam.PCollection) Output {
	name := reflect.TypeOf(step).Elem().String()
	settings, err := json.Marshal(step)
	if err != nil || stepTypes[name] == nil {
		panic(fmt.Sprintf("engine: step %s is not registered, or cannot be encoded: %v", name, err))
	}
	s := g.scope.Scope(name)
	fn := &stepFn{Env: g.Env, Type: name, Settings: settings, Number: len(g.receipts)}
	out := Output{s, beam.ParDo(s, fn, beam.GroupByKey(s, beam.Flatten(s, inputs...)))}
	g.receipts = append(g.receipts, receipts.Of(out))
	return out
}

// Tasks returns an empty block for each partition from first up to end, so that a step runs on each.
func (g *Graph) Tasks(first, end int) beam.PCollection {
	return g.seed(first, end, seal(nil, 0, inline))
}

func (g *Graph) seed(first, end int, block []byte) beam.PCollection {
	s := g.scope.Scope("engine.Tasks")
	return beam.ParDo(s, &seedFn{First: first, End: end, Block: block}, beam.Impulse(s))
}

type seedFn struct {
	First, End int
	Block      []byte
}

func (f *seedFn) ProcessElement(_ []byte, emit emitter) {
	for partition := f.First; partition < f.End; partition++ {
		emit(int64(partition), f.Block)
	}
}

type laneFn struct{ Lane byte }

func (f *laneFn) ProcessElement(partition int64, block []byte, emit emitter) {
	if _, lane, _ := unseal(block); lane == f.Lane {
		emit(partition, block)
	}
}

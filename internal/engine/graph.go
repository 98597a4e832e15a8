// Package engine runs steps over partitions of packed records, as Beam transforms.
// It knows nothing of documents.
//
//   - A record is a small struct, and a stream is all records of one meaning.
//   - A block is records of one stream and partition. Package shuffle moves blocks, and every
//     PCollection here is its KV<int64, []byte>: a key, and an element that holds blocks or points to them.
//   - A step is a GroupByKey, then a DoFn. A task runs a step on one partition.
//   - A stage is one Beam pipeline of steps. It produces datasets, which are work files, and a result.
//
// A task may run twice, or twice at once, so its output must depend only on the
// records that it gets, never on their order.
package engine

import (
	"fmt"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/memory"
	"github.com/neardup/neardup/internal/storage"
)

func init() {
	register.DoFn3x0[int64, []byte, emitter](&selectFn{})
	register.Function2x2(identity)
	register.Emitter2[int64, []byte]()
}

type emitter = func(key int64, element []byte)

// Step works on one partition at a time. It is sent to workers as JSON, and each goroutine decodes its own copy, so
// unexported fields can hold reusable memory.
type Step interface {
	Run(t *Task) error
}

// Graph builds one pipeline.
type Graph struct {
	Env
	scope    beam.Scope
	results  []beam.PCollection
	datasets map[string]Dataset
	inspect  func(beam.Scope, beam.PCollection)
	// origins maps each result of Of to its step and stream. taken holds those that are already the input of a step.
	origins map[beam.PCollection]origin
	taken   map[origin]bool
	// sharedStream names a stream that two steps take. A Driver frees blocks once they are read, so it rejects such a graph.
	sharedStream string
}

// origin is one stream of one step's output.
type origin struct {
	blocks beam.PCollection
	stream streamID
}

// NewGraph returns a Graph that adds its transforms to s.
func NewGraph(s beam.Scope, env Env) *Graph {
	return &Graph{Env: env, scope: s, datasets: map[string]Dataset{}, origins: map[beam.PCollection]origin{}, taken: map[origin]bool{}}
}

// Output is all that a step emits.
type Output struct {
	graph  *Graph
	scope  beam.Scope
	blocks beam.PCollection
}

// Apply groups the blocks of inputs by partition, and runs step on each partition that has any.
func (g *Graph) Apply(step Step, inputs ...beam.PCollection) Output {
	encoded, err := Boxed[Step]{step}.MarshalJSON()
	if err != nil {
		panic(fmt.Sprintf("engine: a step cannot be encoded: %v", err))
	}
	for _, input := range inputs {
		if from, isEmitted := g.origins[input]; isEmitted {
			if g.taken[from] {
				g.sharedStream = from.stream.name()
			}
			g.taken[from] = true
		}
	}
	s := g.scope.Scope(typeName(step))
	fn := &stepFn{Env: g.Env, Step: encoded, Number: len(g.results)}
	out := Output{g, s, beam.ParDo(s, fn, g.groupByKey(s, g.throughRelay(s, flatten(s, inputs))))}
	g.results = append(g.results, taskResults.Of(out))
	return out
}

func (g *Graph) groupByKey(s beam.Scope, elements beam.PCollection) beam.PCollection {
	if g.inspect != nil {
		g.inspect(s, elements)
	}
	return beam.GroupByKey(s, elements)
}

// flatten copies its inputs first. Beam's Java runners refuse a pipeline in which
// one collection goes both straight into a Flatten and to a GroupByKey.
func flatten(s beam.Scope, inputs []beam.PCollection) beam.PCollection {
	if len(inputs) == 1 {
		return inputs[0]
	}
	copies := make([]beam.PCollection, len(inputs))
	for i, input := range inputs {
		copies[i] = beam.ParDo(s, identity, input)
	}
	return beam.Flatten(s, copies...)
}

func identity(key int64, element []byte) (int64, []byte) { return key, element }

// selectFn passes the blocks of one stream.
type selectFn struct{ Stream byte }

func (f *selectFn) ProcessElement(key int64, encoded []byte, emit emitter) {
	if shuffle.Decode(encoded).Stream == shuffle.Stream(f.Stream) {
		emit(key, encoded)
	}
}

// Env holds the settings that all steps of a job share.
type Env struct {
	// Work is the folder of work files. Fingerprint is part of their checksums, so that another job's files are never read.
	Work, Fingerprint string
	// Attempt is the folder, within Work, of this execution of the stage. A Driver sets it.
	Attempt string
	// Scratch is a local folder of each process. By default it is the system's temporary one.
	Scratch string
	Storage storage.Settings
	Shuffle shuffle.Plan

	// Memory is the budget in bytes of one process, and Workers how many tasks it runs at once, for all its bundles.
	Memory  int64
	Workers int
	// OwnsProcess makes workers set Go's memory limit to the budget.
	OwnsProcess bool
	// ReportEvery, unless 0, is how often a worker stores its progress.
	ReportEvery time.Duration

	// These are for tests. Audit makes a task fail unless its output is the same when it is
	// repeated. BundleForEachKey ends a bundle after each key, as a large cluster does.
	Audit, BundleForEachKey bool
}

// layoutVersion must change whenever the records, names or meaning of any work file do. Older work files then fail their
// checksums and are written again, instead of being misread.
const layoutVersion = "8"

// Ref names a work file.
func (e Env) Ref(name string) workfile.Ref {
	return workfile.Ref{Dir: e.Work, Name: name, Fingerprint: e.Fingerprint + "/layout-" + layoutVersion}
}

// Partitions returns the number of partitions for an amount of data. It prefers partitions that fit the CPU cache, up to
// a number beyond which blocks would get too small. A partition is never larger than the memory budget allows.
func (e Env) Partitions(bytes int64) int {
	const cacheBytes = 2 << 20
	// A cluster needs a partition for each key, or slots would be idle.
	manyPartitions := int64(max(256, e.Shuffle.Keys))
	return int(1 + max(min(bytes/cacheBytes, manyPartitions), bytes/e.Budget().Partition()))
}

// Budget divides the memory of a process.
func (e Env) Budget() memory.Budget { return memory.Budget{Bytes: e.Memory, Workers: e.Workers} }

// Package transforms finds near-duplicate texts inside your own Beam pipeline.
//
// The transforms are the steps that neardup itself runs, and every score that they
// emit is exact. They take bounded collections in the global window. One worker
// holds about 200 bytes for each text that resembles another; for files, and for
// corpora beyond that, use package pipeline.
//
// If a crowd of similar texts reaches the limit of work, the transforms log a warning,
// and count its texts in the counter searches_cut_short of the namespace neardup.
package transforms

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/memory"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/shingle"
)

// Params says what counts as a duplicate. The zero value gives neardup's defaults.
type Params struct {
	// Threshold is the minimum Jaccard similarity of a duplicate; the default is 0.8.
	Threshold float64
	// Recall is the chance of finding a pair exactly at the threshold; the default
	// is 0.99. A higher recall needs more band keys for each text.
	Recall float64
	// Shingles are word 5-grams by default. They are made as by shingle.NewVisible.
	Shingles shingle.Options
	// Seed chooses the hash functions, and so which few pairs are missed.
	Seed uint64
	// Partitions is how many parts the work is cut into; the default is 64. A
	// worker holds one in memory, about 1 kB for each text and twice the text.
	// The result does not depend on it.
	Partitions int
	// WorkDir is a folder that all workers reach: gs://, s3:// or a shared disk. With it
	// the texts move through files in a new folder there, and Beam moves only pointers to them.
	// Delete that folder once the pipeline has ended. Without it, Flink hangs
	// once the texts of one slot pass about 400 MB, and Spark holds them on its heap.
	WorkDir string
}

func (p Params) spec() (metric.Spec, error) {
	if _, err := shingle.New(p.Shingles); err != nil {
		return metric.Spec{}, err
	}
	if p.Partitions < 0 {
		return metric.Spec{}, fmt.Errorf("cannot cut the work into %d partitions", p.Partitions)
	}
	request := metric.Request{Threshold: p.Threshold, Recall: p.Recall, NGram: p.Shingles.N, Seed: &p.Seed}
	if p.Shingles.Unit == shingle.Char {
		request.Shingle = "char"
	}
	spec, err := request.Spec()
	if err != nil {
		return spec, err
	}
	return metric.Fit(spec, nil)
}

func (p Params) env() (engine.Env, error) {
	env := engine.Env{Memory: memory.Remote, Workers: memory.RemoteWorkers(memory.Remote), Shuffle: shuffle.ForKeys(cmp.Or(p.Partitions, 64))}
	if p.WorkDir == "" {
		return env, nil
	}
	dir, err := storage.Abs(p.WorkDir)
	if err != nil {
		return env, err
	}
	env.Attempt = "neardup-" + rand.Text()
	env.Shuffle.Folder = storage.Join(dir, env.Attempt)
	env.Storage = storage.SettingsForWorkers(context.Background())
	return env, nil
}

// sign adds the step that signs the texts, and returns an Inline that adds the later steps. Like Beam's own transforms,
// it panics on invalid parameters.
func (p Params) sign(s beam.Scope, texts beam.PCollection) (*engine.Graph, dedup.Inline) {
	spec, specErr := p.spec()
	env, envErr := p.env()
	if err := cmp.Or(specErr, envErr); err != nil {
		panic(fmt.Errorf("%v: %w", s, err))
	}
	g := engine.NewGraph(s, env)
	source := &shuffleSource{Shards: env.Shuffle.Keys}
	packed := beam.ParDo(s, &packFn{Env: env, Source: *source}, texts)
	return g, dedup.Inline{
		Settings:   dedup.Settings{Metric: spec, Limits: limits},
		Source:     source,
		Partitions: source.Shards,
		Rows:       signedRows.Of(g.Apply(&signStep{Metric: spec}, packed)),
		Values:     packed,
	}
}

// limits is a variable so that tests can lower it.
var limits = dedup.DefaultLimits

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
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/budget"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/shingle"
)

// Params says what counts as a duplicate. The zero value gives neardup's defaults.
type Params struct {
	// Threshold is the least Jaccard similarity of a duplicate; the default is 0.8.
	Threshold float64
	// Recall is the chance of finding a pair exactly at the threshold; the default
	// is 0.99. More costs more keys for each text.
	Recall float64
	// Shingles are word 5-grams by default. They are made as by shingle.NewVisible.
	Shingles shingle.Options
	// Seed chooses the hash functions, and so which few pairs are missed.
	Seed uint64
	// Partitions is how many parts the work is cut into; the default is 64. A
	// worker holds one in memory, about 1 kB for each text and twice the text.
	// The result does not depend on it.
	Partitions int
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

// sign adds the first step, and returns what adds the others. Like Beam's own transforms, it panics on bad parameters.
func (p Params) sign(s beam.Scope, texts beam.PCollection) (*engine.Graph, dedup.Inline) {
	spec, err := p.spec()
	if err != nil {
		panic(fmt.Errorf("%v: %w", s, err))
	}
	g := engine.NewGraph(s, engine.Env{Workers: 1, Memory: budget.Remote})
	source := &shuffleSource{Splits: cmp.Or(p.Partitions, 64)}
	packed := beam.ParDo(s, &packFn{Source: *source}, texts)
	return g, dedup.Inline{
		Settings:   dedup.Settings{Metric: spec, Limits: limits},
		Source:     source,
		Partitions: source.Splits,
		Rows:       signedRows.Of(g.Apply(&signStep{Metric: spec}, packed)),
		Values:     packed,
	}
}

// limits is a variable for the sake of tests.
var limits = dedup.DefaultLimits

// Package lookup answers questions about a finished output.
package lookup

import (
	"context"
	"slices"

	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/index/sign"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

// Output is an open output.
type Output struct {
	*output.Finished
	// Notify receives notices that are not part of the answer.
	Notify func(message string)
	// kept indexes the kept rows, in the same way as for a run that has this output in --against.
	kept   *index.Index
	metric metric.Metric
}

// Open opens a finished output.
func Open(ctx context.Context, dir string, notify func(string)) (*Output, error) {
	dir, err := storage.Abs(dir)
	if err != nil {
		return nil, err
	}
	finished, err := output.Open(ctx, dir)
	if err != nil {
		return nil, err
	}
	o := &Output{Finished: finished, Notify: notify, kept: new(index.Index)}
	finished.AddTo(o.kept)
	// A query has no --within value.
	spec := finished.Metric
	spec.HasWithin = false
	o.metric, err = metric.New(spec)
	return o, err
}

// NewVerifier returns a Verifier for the output's metric.
func (o *Output) NewVerifier() metric.Verifier { return o.metric.NewVerifier() }

// eachKept visits the kept documents of a shard. If the index is outdated, it signs their rows again.
func (o *Output) eachKept(ctx context.Context, shard int, detail index.Detail, visit func(*index.Document) error) error {
	if !o.kept.Segments[shard].IsOutdated {
		return new(index.Reader).Each(ctx, o.kept, shard, detail, visit)
	}
	m, err := metric.New(o.Metric)
	if err == nil {
		_, err = sign.Again(ctx, o.kept, shard, o.Metric, metric.NewCodec(m), visit)
	}
	return err
}

// place identifies a kept row as clusters/ does: by its position in the original input.
func (o *Output) place(d *index.Document) output.Place {
	origin := o.kept.LocateOrigin(d)
	return output.Place{ID: string(o.kept.AppendID(nil, d)), File: o.kept.FileOf(origin.Split).Origin, Row: origin.RowInFile}
}

// keepBest sorts a list and returns its first count entries.
func keepBest[T any](all []T, count int, compare func(a, b T) int) []T {
	slices.SortFunc(all, compare)
	return all[:min(count, len(all))]
}

// rowAt returns the split of a kept row, and its number in that split.
func (o *Output) rowAt(shard int, rowInShard uint32) (split int, row uint32) {
	at := o.kept.Locate(shard, rowInShard)
	return at.Split, at.RowInSplit
}

// Package lookup answers questions about a finished output.
package lookup

import (
	"context"

	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

// Output is an open output.
type Output struct {
	*output.Finished
	// Summary is empty if it cannot be read, since only remarks depend on it.
	Summary output.Summary
	// kept holds the kept rows, as another run would see them.
	kept   *index.Index
	metric metric.Metric
}

// Open opens a finished output.
func Open(ctx context.Context, dir string) (*Output, error) {
	dir, err := storage.Abs(dir)
	if err != nil {
		return nil, err
	}
	finished, err := output.Open(ctx, dir)
	if err != nil {
		return nil, err
	}
	o := &Output{Finished: finished, kept: new(index.Index)}
	finished.AddTo(o.kept)
	if summary, err := output.ReadSummary(ctx, dir); err == nil {
		o.Summary = *summary
	}
	// A query has no --within value.
	spec := finished.Metric
	spec.HasWithin = false
	o.metric, err = metric.New(spec)
	return o, err
}

// place names a kept row as clusters/ does: by where it was in the input.
func (o *Output) place(d *index.Document) output.Place {
	origin := o.kept.LocateOrigin(d)
	return output.Place{ID: string(o.kept.AppendID(nil, d)), File: o.kept.FileOf(origin.Split).Origin, Row: origin.RowInFile}
}

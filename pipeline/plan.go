package pipeline

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/plan/inputs"
)

// plan finds and checks all that the run will read, and writes nothing.
func (r *run) plan(ctx context.Context) error {
	keep, err := r.check()
	if err != nil {
		return err
	}
	if r.dir, err = inputs.Resolve(r.Output); err != nil {
		return &UsageError{err}
	}
	if err := runner.Check(ctx, r.runner(), slices.Concat([]string{r.Output}, r.Inputs, r.Against)); err != nil {
		return err
	}
	references, err := r.findReferences(ctx)
	if err != nil {
		return err
	}
	spec, err := r.chooseMetric(references.outputs)
	if err != nil {
		return err
	}
	if keep.Rule == "longest" && spec.Kind() != table.Text {
		return usagef("--keep longest is for text, not for --metric %s", spec.Name)
	}
	files, err := r.findFiles(ctx, r.Inputs)
	if err != nil {
		return err
	}

	r.job = &job.Job{Keep: keep, KeepBad: r.KeepBadRows, Transitive: r.Transitive}
	for _, earlier := range references.outputs {
		earlier.AddTo(r.job)
		r.earlier = append(r.earlier, earlier.Fingerprint)
		r.Column = cmp.Or(r.Column, earlier.Column)
	}
	r.Column = cmp.Or(r.Column, "text")
	if err := checkDistinct(r.job.Files, references.files, files); err != nil {
		return err
	}
	r.warnOfRepeats(references.outputs, files)
	r.job.FirstUnsigned = len(r.job.Splits)
	columns := table.Columns{Value: r.Column, Kind: spec.Kind(), ID: cmp.Or(r.IDColumn, "id"), IDOptional: r.IDColumn == "", Rank: keep.Column}
	referenceColumns := table.Columns{Value: cmp.Or(r.AgainstColumn, r.Column), Kind: columns.Kind, ID: columns.ID, IDOptional: true}
	if err := r.addFiles(ctx, references.files, referenceColumns); isA[*table.ColumnError](err) {
		return usagef("%w (for a file of --against, the flag is --against-column)", err)
	} else if err != nil {
		return err
	}
	r.job.FirstInput = len(r.job.Splits)
	if err := r.addFiles(ctx, files, columns); err != nil {
		return err
	}
	if err := r.fitMetric(ctx, spec); err != nil {
		return err
	}
	return r.makeClaim()
}

var errSampled = errors.New("the sample is complete")

// fitMetric samples the first values, which are the same however the files are cut.
func (r *run) fitMetric(ctx context.Context, spec metric.Spec) (err error) {
	const mostSampleBytes = 128 << 20
	var sample [][]byte
	size := 0
	for split := r.job.FirstUnsigned; split < len(r.job.Splits) && spec.Kind() != table.Text && spec.Dimension == 0 && err == nil; split++ {
		err = r.job.Scan(ctx, split, func(row *table.Row) error {
			if !row.Null && !row.Bad {
				sample, size = append(sample, bytes.Clone(row.Value)), size+len(row.Value)
			}
			if len(sample) == metric.SampleSize || size > mostSampleBytes {
				return errSampled
			}
			return nil
		})
	}
	if err != nil && !errors.Is(err, errSampled) {
		return err
	}
	if r.job.Metric, err = metric.Fit(spec, sample); err != nil {
		return &UsageError{err}
	}
	return nil
}

// makeClaim fingerprints all that decides the output, and nothing that only decides its speed.
func (r *run) makeClaim() error {
	format1, err := format1Fingerprint(r.job, r.earlier, r.FindOnly, r.NoReportText)
	if err != nil {
		return err
	}
	fingerprint, err := hashOf([]any{output.FormatVersion, format1, r.job.Metric.VisibleOnly})
	if err != nil {
		return err
	}
	r.claim = output.Claim{FormatVersion: output.FormatVersion, Fingerprint: fingerprint, Format1: format1, Against: r.earlier}
	if !r.FindOnly {
		for _, file := range r.job.Files[r.job.FirstInputFile():] {
			r.claim.Data = append(r.claim.Data, file.Name)
		}
	}
	return nil
}

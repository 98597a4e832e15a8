package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"
	"unicode"

	"golang.org/x/sync/errgroup"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/report"
	"github.com/neardup/neardup/internal/stage"
	"github.com/neardup/neardup/internal/storage"
)

// conclude writes the index's manifest, the report and, last, the summary.
func (r *run) conclude(ctx context.Context, o outcome) error {
	r.report(func(p *Progress) { *p = Progress{Stage: "report"} })
	if err := r.checkUnchanged(ctx); err != nil {
		return err
	}
	manifest, err := r.manifest(o.written)
	if err != nil {
		return err
	}
	if err := output.WriteManifest(ctx, r.dir, manifest); err != nil {
		return err
	}
	overviews, err := engine.Notes[stage.Overview](o.written, stage.OverviewNote)
	if err != nil {
		return err
	}
	summary := r.summary(o, manifest)
	if summary.Removed != o.resolved.Counts[stage.Removed] || summary.Documents != o.signed.Counts[stage.Documents] {
		return errors.New("internal error, please report it: the rows written do not add up to the rows judged")
	}
	content := report.Content{Job: r.job, Summary: summary, Files: manifest.Files, WithText: !r.NoReportText,
		Overview: stage.MergeOverviews(r.job.Metric, overviews)}
	for _, s := range r.stages {
		content.Stages = append(content.Stages, s.name)
	}
	page, err := report.Render(ctx, content)
	if err != nil {
		return err
	}
	if err := output.WriteFile(ctx, r.dir, output.ReportFile, page); err != nil {
		return err
	}
	return output.WriteSummary(ctx, r.dir, summary)
}

// checkUnchanged catches a change to a file after its last reading.
func (r *run) checkUnchanged(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelReads)
	for _, file := range r.job.Files[r.job.Splits[r.job.FirstUnsigned].File:] {
		group.Go(func() error {
			now, err := storage.Stat(ctx, file.Path)
			if errors.Is(err, fs.ErrNotExist) || err == nil && now != file.Object {
				return fmt.Errorf("%s: %w; run again with --overwrite once it is left alone", file.Path, storage.ErrChanged)
			}
			return err
		})
	}
	return group.Wait()
}

func (r *run) manifest(written *engine.Result) (*output.Manifest, error) {
	data, dataErr := engine.Notes[output.Data](written, stage.DataNote)
	segments, err := engine.Notes[output.Segment](written, stage.SegmentNote)
	m := &output.Manifest{
		Fingerprint: r.claim.Fingerprint, Metric: r.job.Metric, Unicode: unicode.Version, Column: r.Column,
		ClusterFiles: len(written.Notes[stage.OverviewNote]),
	}
	for i, file := range r.job.Files {
		if i < r.job.FirstInputFile() {
			m.References = append(m.References, output.Reference{Path: file.Path, Column: file.Columns.Value})
			continue
		}
		indexed := output.IndexedFile{Name: file.Name, Input: file.Object, Layout: r.job.Layout(file)}
		if copied, ok := data[i]; ok {
			indexed.Data = &copied
		}
		for split := file.FirstSplit; split < file.EndSplit; split++ {
			indexed.Segments = append(indexed.Segments, segments[split])
		}
		m.Files = append(m.Files, indexed)
	}
	return m, errors.Join(dataErr, err)
}

func (r *run) summary(o outcome, manifest *output.Manifest) *output.Summary {
	var total output.Segment
	for _, file := range manifest.Files {
		total.Add(file.Total())
	}
	s := &output.Summary{
		FormatVersion: output.FormatVersion, Documents: total.Documents, Kept: total.Kept, Removed: total.Documents - total.Kept,
		Clusters: o.resolved.Counts[stage.Clusters], BadRows: o.signed.Counts[stage.BadRows], NullRows: o.signed.Counts[stage.Unmatchable],
		Bytes: total.Bytes, KeptBytes: total.KeptBytes, Settled: o.settled, Settings: r.settings(),
		Counts: map[string]map[string]int64{}, Seconds: map[string]float64{},
	}
	for _, record := range r.stages {
		if s.Seconds[record.name] = float64(record.took.Round(time.Millisecond).Milliseconds()) / 1000; record.counts != nil {
			s.Counts[record.name] = record.counts
		}
	}
	return s
}

func (r *run) settings() output.Settings {
	spec := r.job.Metric
	s := output.Settings{
		Inputs: r.Inputs, Against: r.Against, Column: r.Column, AgainstColumn: r.AgainstColumn, IDColumn: r.IDColumn,
		Metric: spec.Name, Family: spec.Family, Shingle: spec.Shingle, NGram: spec.NGram, Recall: spec.Recall,
		Bands: spec.Bands, Rows: spec.Rows, Seed: spec.Seed,
		Keep: cmp.Or(r.Keep, "first"), Transitive: r.Transitive, FindOnly: r.FindOnly, OnBadRow: "fail",
	}
	// Bands and rows that were given may fall short of the default.
	if m, err := metric.New(spec); err == nil {
		s.Recall = min(s.Recall, m.Chance(spec.Limit))
	}
	if r.KeepBadRows {
		s.OnBadRow = "keep"
	}
	if spec.IsDistance() {
		s.MaxDistance = &spec.Limit
	} else {
		s.Threshold = &spec.Limit
	}
	return s
}

func (r *run) readResult(ctx context.Context, alreadyDone bool) (Result, error) {
	s, err := output.ReadSummary(ctx, r.dir)
	if err != nil {
		return Result{}, err
	}
	return Result{Documents: s.Documents, Kept: s.Kept, Removed: s.Removed, Clusters: s.Clusters, BadRows: s.BadRows, AlreadyDone: alreadyDone}, nil
}

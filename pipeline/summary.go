package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/index/sign"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/output/write"
	"github.com/neardup/neardup/internal/report"
)

// conclude writes the index's manifest, the report and, last, the summary.
func (r *run) conclude(ctx context.Context, signed sign.Result, decided dedup.Result, written write.Result) error {
	r.events.start("report", 0)
	if err := r.plan.CheckUnchanged(ctx); err != nil {
		return err
	}
	summary := r.summary(signed, decided, written.Manifest)
	if summary.Removed != decided.Removed || summary.Documents != signed.Documents {
		return errors.New("internal error, please report it: the rows written do not add up to the rows judged")
	}
	if err := output.WriteManifest(ctx, r.plan.Dir, written.Manifest); err != nil {
		return err
	}
	content := report.Content{
		Index: signed.Index, Spec: r.plan.Metric, Summary: summary,
		Files: written.Manifest.Files, Overview: written.Overview, WithText: !r.plan.NoReportText,
	}
	for _, stage := range r.events.finished {
		content.Stages = append(content.Stages, stage.name)
	}
	page, err := report.Render(ctx, content)
	if err != nil {
		return err
	}
	if err := output.WriteFile(ctx, r.plan.Dir, output.ReportFile, page); err != nil {
		return err
	}
	return output.WriteSummary(ctx, r.plan.Dir, summary)
}

func (r *run) summary(signed sign.Result, decided dedup.Result, manifest *output.Manifest) *output.Summary {
	var total output.Totals
	for _, file := range manifest.Files {
		total.Add(file.Total())
	}
	s := &output.Summary{
		FormatVersion: output.FormatVersion, Documents: total.Documents, Kept: total.Kept, Removed: total.Documents - total.Kept,
		Clusters: decided.Clusters, BadRows: signed.BadRows, NullRows: signed.NullRows, Bytes: total.Bytes, KeptBytes: total.KeptBytes,
		Settled: decided.CutShort == 0, Warnings: append([]output.Warning{}, r.warnings...), Settings: r.settings(),
		Counts: map[string]map[string]int64{}, Seconds: map[string]float64{},
	}
	if !s.Settled {
		s.Warnings = append(s.Warnings, cutShortWarning(decided.CutShort, r.plan.Metric))
	}
	for _, stage := range r.events.finished {
		s.Seconds[stage.name] = float64(stage.took.Round(time.Millisecond).Milliseconds()) / 1000
		if stage.counts != nil {
			s.Counts[stage.name] = stage.counts
		}
	}
	return s
}

func cutShortWarning(rows int64, spec metric.Spec) output.Warning {
	return output.Warning{
		Code: "crowd_not_settled",
		Message: fmt.Sprintf("so many rows resemble each other that the search for the twins of %s reached its limit of work, "+
			"and duplicates among them may be left; make the %s stricter, or take out what they all share, and run again",
			display.Count(rows, "row"), spec.LimitName()),
	}
}

func notKeptApartWarning(dir string) output.Warning {
	return output.Warning{
		Code: "runs_not_kept_apart",
		Message: fmt.Sprintf("the store or file system of %s has no conditional writes or locks, so runs on this output are not kept apart; "+
			"see to it that only one runs at a time, and cancel any job that an earlier one left on a cluster", dir),
	}
}

func (r *run) settings() output.Settings {
	c, spec := r.config, r.plan.Metric
	s := output.Settings{
		Inputs: c.Inputs, Against: c.Against, Column: r.plan.Column, AgainstColumn: c.AgainstColumn, IDColumn: c.IDColumn,
		Metric: spec.Name, Family: spec.Family, Shingle: spec.Shingle, NGram: spec.NGram, Recall: spec.Recall,
		Bands: spec.Bands, Rows: spec.Rows, Seed: spec.Seed,
		Keep: cmp.Or(c.Keep, "first"), Transitive: c.Transitive, FindOnly: c.FindOnly, OnBadRow: "fail",
	}
	// Bands and rows that were given may fall short of the default.
	if m, err := metric.New(spec); err == nil {
		s.Recall = min(s.Recall, m.Chance(spec.Limit))
	}
	if c.KeepBadRows {
		s.OnBadRow = "keep"
	}
	if spec.IsDistance() {
		s.MaxDistance = &spec.Limit
	} else {
		s.Threshold = &spec.Limit
	}
	return s
}

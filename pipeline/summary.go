package pipeline

import (
	"cmp"
	"context"
	"errors"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/index/sign"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/output/write"
	"github.com/neardup/neardup/internal/report"
)

// outcome is the results of the stages.
type outcome struct {
	signed  sign.Result
	decided dedup.Result
	written write.Result
}

// conclude writes the summary, once all else is on the disk.
func (r *run) conclude(ctx context.Context, o outcome) error {
	r.events.start("report", 0)
	var syncing errgroup.Group
	if r.syncsLater() {
		syncing.Go(func() error { return output.SyncFolders(ctx, r.plan.Dir, r.syncer) })
	}
	summary := r.summary(o)
	if err := cmp.Or(r.describe(ctx, o, summary), syncing.Wait()); err != nil {
		return err
	}
	return output.WriteSummary(ctx, r.plan.Dir, summary)
}

// describe writes the index's manifest and the report, and adds the warnings to the summary.
func (r *run) describe(ctx context.Context, o outcome, summary *output.Summary) error {
	if err := r.plan.CheckUnchanged(ctx); err != nil {
		return err
	}
	manifest := o.written.Manifest
	if summary.Removed != o.decided.Removed+o.signed.Contaminated || summary.Documents != o.signed.Documents {
		return errors.New("internal error, please report it: the rows written do not add up to the rows judged")
	}
	if err := r.writeCompanions(ctx, manifest.Files); err != nil {
		return err
	}
	manifest.HasChats = o.signed.Chats > 0
	if err := output.WriteManifest(ctx, r.plan.Dir, manifest); err != nil {
		return err
	}
	content := report.Content{
		Index: o.signed.Index, Spec: r.plan.Metric, Compared: r.plan.Compared, Summary: summary,
		Files: manifest.Files, Overview: o.written.Overview, WithText: !r.plan.NoReportText,
		Evaluation: &r.plan.Evaluation.Corpus, Items: r.plan.Evaluation.Items, MostFound: o.written.MostFound,
	}
	for _, stage := range r.events.finished {
		content.Stages = append(content.Stages, stage.name)
	}
	examples, err := report.ReadExamples(ctx, content)
	if err != nil {
		return err
	}
	r.warnOfResult(o, examples.Sample)
	summary.Warnings = append([]output.Warning{}, r.warnings...)
	page, err := report.Render(content, examples)
	if err != nil {
		return err
	}
	return output.WriteFile(ctx, r.plan.Dir, output.ReportFile, page)
}

func (r *run) writeCompanions(ctx context.Context, written []output.IndexedFile) error {
	for _, folder := range r.plan.Folders() {
		for _, companion := range r.plan.Companions {
			if err := output.WriteFile(ctx, r.plan.Dir, folder+"/"+companion.Name, companion.Content(folder, written)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *run) summary(o outcome) *output.Summary {
	var total output.Totals
	for _, file := range o.written.Manifest.Files {
		total.Add(file.Total())
	}
	s := &output.Summary{
		FormatVersion: output.FormatVersion, Documents: total.Documents, Kept: total.Kept, Removed: total.Documents - total.Kept,
		Clusters: o.decided.Clusters, BadRows: o.signed.BadRows, NullRows: o.signed.NullRows, Bytes: total.Bytes, KeptBytes: total.KeptBytes,
		Contaminated: o.signed.Contaminated, RemovedAgainst: o.decided.RemovedAgainst, Settled: o.decided.CutShort == 0, Settings: r.settings(),
		Counts: map[string]map[string]int64{}, Seconds: map[string]float64{},
	}
	for number, set := range r.plan.Evaluation.Sets {
		set.Found, set.RowsRemoved = o.written.FoundBySet[number], o.written.RowsBySet[number]
		s.Evaluation = append(s.Evaluation, set)
	}
	for _, stage := range r.events.finished {
		s.Seconds[stage.name] = float64(stage.took.Round(time.Millisecond).Milliseconds()) / 1000
		if stage.counts != nil {
			s.Counts[stage.name] = stage.counts
		}
	}
	return s
}

func (r *run) settings() output.Settings {
	c, spec, compared := r.config, r.plan.Metric, r.plan.Compared
	s := output.Settings{
		Inputs: c.Inputs, Against: c.Against, IDColumn: c.IDColumn, Format: c.Format,
		Column: compared.Column, Roles: compared.Roles, Within: compared.Within, NoDedup: c.NoDedup, WriteRemoved: c.WriteRemoved,
		Metric: spec.Name, Family: spec.Family, Shingle: spec.Shingle, NGram: spec.NGram, Recall: spec.Recall,
		Bands: spec.Bands, Rows: spec.Rows, Seed: spec.Seed,
		Keep: cmp.Or(c.Keep, "first"), Transitive: c.Transitive, FindOnly: c.FindOnly, NoReportText: c.NoReportText, OnBadRow: "fail",
	}
	if items := r.plan.Evaluation.Items; items != nil {
		s.Decontaminate, s.DecontaminateColumns, s.MinCoverage = c.Decontaminate, c.DecontaminateColumns, items.Rule.MinCoverage
		s.DecontaminateRoles = c.DecontaminateRoles
	}
	if against := c.againstColumns(); len(against) > 0 {
		s.AgainstColumn = against[0]
	}
	if len(compared.MoreColumns) > 0 {
		s.Columns, s.AgainstColumns = compared.Names(), c.againstColumns()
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

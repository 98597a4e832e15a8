// Package deduplicate is the pass that removes duplicates. Package dedup finds them. This package writes clusters/,
// and has the pass's warnings, its part of the report and its answers to explain.
package deduplicate

import (
	"cmp"
	"context"

	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/index/sign"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/output/write"
	"github.com/neardup/neardup/internal/pass"
	"github.com/neardup/neardup/internal/plan"
	"github.com/neardup/neardup/internal/report"
)

type deduplication struct {
	plan     *plan.Plan
	settings dedup.Settings
	decided  dedup.Result
}

// New returns the pass. It replaces the metric in settings with that of the plan.
func New(p *plan.Plan, settings dedup.Settings) pass.Pass {
	settings.Metric = p.Metric
	return &deduplication{plan: p, settings: settings}
}

func (*deduplication) Identity() plan.Part { return plan.Part{Folder: output.ClustersFolder} }

func (p *deduplication) Run(ctx context.Context, d *engine.Driver, signed sign.Result) (_ change.Set, err error) {
	if !p.settings.OnlyAgainst || signed.Index.FirstInput > 0 {
		p.decided, err = dedup.Run(ctx, d, signed.Index, p.settings)
	}
	return change.Set{Dataset: p.decided.Stored, Count: p.decided.Removed}, err
}

func (p *deduplication) Evidence() write.Evidence {
	return write.Evidence{Folder: output.ClustersFolder, Schema: schemaOf(p.plan.Metric), Rows: p.decided.Members,
		AddSteps: func(g *engine.Graph, to write.EvidenceFolder) {
			named := g.Apply(&membersStep{To: to}, dedup.Decisions.Load(g, p.decided.Stored))
			g.Apply(&clustersStep{To: to, Metric: p.plan.Metric}, members.Of(named), g.Tasks(0, to.Files))
		},
	}
}

func (p *deduplication) Summarize(ctx context.Context, o *pass.Outcome) (report.Part, error) {
	o.Summary.Clusters, o.Summary.RemovedAgainst, o.Summary.Settled = p.decided.Clusters, p.decided.RemovedAgainst, p.decided.CutShort == 0
	overviews, err := engine.Notes[overview](o.Written.Stage, overviewNote)
	if err != nil {
		return report.Part{}, err
	}
	spec := p.plan.Metric
	page := &page{Outcome: o, Settings: p.settings, Spec: spec, Compared: p.plan.Compared, Keep: p.plan.Keep, overview: mergeOverviews(spec, overviews)}
	if err := cmp.Or(page.readExamples(ctx), page.drawCurve()); err != nil {
		return report.Part{}, err
	}
	page.warn(p.plan.Log, p.decided.CutShort)
	return report.RenderPart(reportTemplate, page)
}

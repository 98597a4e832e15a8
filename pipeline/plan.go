package pipeline

import (
	"cmp"
	"context"
	"slices"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/ignore"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/pass"
	"github.com/neardup/neardup/internal/pass/decontaminate"
	"github.com/neardup/neardup/internal/pass/deduplicate"
	"github.com/neardup/neardup/internal/plan"
	"github.com/neardup/neardup/internal/setting"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// makePlan checks the Config, finds all that the run will read, and identifies the job.
func (r *run) makePlan(ctx context.Context) error {
	c := &r.config
	keep, err := corpus.ParseKeep(cmp.Or(c.Keep, "first"))
	ignored, ignoreErr := ignore.Parse(c.Ignore)
	if err := cmp.Or(usage.Wrap(cmp.Or(err, ignoreErr)), c.check()); err != nil {
		return err
	}
	paths := slices.Concat([]string{c.Output, cmp.Or(c.WorkDir, c.Output)}, c.Inputs, c.Against)
	for _, bucket := range c.storage().BucketsApartFrom(slices.Concat(paths, c.Decontaminate)) {
		r.log.Notifyf("a flag names the bucket %s, but no input or output is there; is it misspelt?", bucket)
	}
	if err := runner.Check(ctx, r.runner(), paths); err != nil {
		return err
	}
	inputs, against, evaluation := c.sources()
	r.plan, err = plan.Make(ctx, plan.Request{
		Inputs: inputs, Against: against, Others: []source.Source{evaluation}, Output: c.Output, WorkDir: c.WorkDir,
		Within: c.Within, Keep: keep, Folders: c.folders(), KeepBadRows: c.KeepBadRows, AllowEmpty: c.AllowEmpty, OnlyAgainst: c.NoDedup,
		Metric: metric.Request{
			Name: c.Metric, Family: c.Family, Threshold: c.Threshold, MaxDistance: c.MaxDistance, Shingle: c.Shingle,
			NGram: c.NGram, Ignore: ignored, Recall: c.Recall, Bands: c.Bands, Rows: c.Rows, Seed: c.Seed,
		},
		SplitBytes: c.limits.splitBytes,
	}, r.log)
	if err != nil {
		return err
	}
	resolved := c.resolve(r.plan)
	if r.passes, err = resolved.passes(ctx, r.plan); err != nil {
		return err
	}
	var parts []plan.Part
	for _, p := range r.passes {
		parts = append(parts, p.Identity())
	}
	settings, err := setting.RecordOf(&resolved)
	if err == nil {
		r.job = r.plan.Identify(settings, parts)
	}
	return err
}

// passes returns the passes of a run, in the order in which they remove rows and appear in the report.
func (c *Config) passes(ctx context.Context, p *plan.Plan) ([]pass.Pass, error) {
	_, _, evaluation := c.sources()
	decontamination, err := decontaminate.New(ctx, p, decontaminate.Options{
		Sets: evaluation, MinCoverage: c.MinCoverage, MaxTokens: c.limits.itemTokens,
		Search: source.Source{Columns: distinct("", c.SearchColumns), Roles: source.CommonRoles(c.SearchRoles)},
	})
	all := []pass.Pass{
		decontamination,
		deduplicate.New(p, dedup.Settings{Transitive: c.Transitive, OnlyAgainst: c.NoDedup, Limits: cmp.Or(c.limits.dedup, dedup.DefaultLimits)}),
	}
	return slices.DeleteFunc(all, func(p pass.Pass) bool { return p == nil }), err
}

func (c *Config) sources() (inputs, against, evaluation source.Source) {
	return source.Source{Use: source.Input, Paths: c.Inputs, Format: c.Format, Columns: c.columns(), Roles: c.Roles, IDColumn: c.IDColumn, NoHeader: c.NoHeader},
		source.Source{Use: source.Reference, Paths: c.Against, Format: c.Format, Columns: c.againstColumns(), IDColumn: c.IDColumn, NoHeader: c.NoHeader},
		source.Source{Use: source.Evaluation, Paths: c.Decontaminate, Format: c.Format, Columns: distinct("", c.DecontaminateColumns), Roles: c.DecontaminateRoles,
			NoHeader: c.NoDecontaminateHeader}
}

// resolve returns a copy of the Config with the defaults filled in, and the values that planning chose or adopted.
func (c Config) resolve(p *plan.Plan) Config {
	against := c.againstColumns()
	c.Column, c.Columns, c.AgainstColumn, c.AgainstColumns = p.Compared.Column, nil, cmp.Or(against...), nil
	if len(p.Compared.MoreColumns) > 0 || len(against) > 1 {
		c.Columns, c.AgainstColumns = p.Compared.Names(), against
	}
	c.Roles, c.Within, c.Keep = p.Compared.Roles, p.Compared.Within, p.Keep.String()
	spec := p.Metric
	c.Metric, c.Family, c.Shingle, c.NGram = spec.Name, spec.Family, spec.Shingle, spec.NGram
	c.Ignore = spec.Ignore.Names()
	c.Recall, c.Bands, c.Rows, c.Seed = spec.Recall, spec.Bands, spec.Rows, &spec.Seed
	// Explicit bands and rows may give less than the default recall.
	if m, err := metric.New(spec); err == nil {
		c.Recall = min(c.Recall, m.Chance(spec.Limit))
	}
	if spec.IsDistance() {
		c.MaxDistance = &spec.Limit
	} else {
		c.Threshold = spec.Limit
	}
	if len(c.Decontaminate) > 0 {
		c.MinCoverage = cmp.Or(c.MinCoverage, contamination.DefaultCoverage)
	}
	return c
}

// folders lists the folders that get a copy of each input.
func (c *Config) folders() (folders []string) {
	if !c.FindOnly {
		folders = append(folders, output.DataFolder)
	}
	if c.WriteRemoved {
		folders = append(folders, output.RemovedFolder)
	}
	return folders
}

func (c *Config) columns() []string { return distinct(c.Column, c.Columns) }

func (c *Config) againstColumns() []string { return distinct(c.AgainstColumn, c.AgainstColumns) }

// distinct returns first and others in order, without repeats or empty names.
func distinct(first string, others []string) (names []string) {
	for _, name := range append([]string{first}, others...) {
		if name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func (c *Config) storage() storage.Settings {
	return storage.Settings{Endpoints: c.StoreEndpoints, Profiles: c.StoreProfiles, Payers: c.RequesterPays}
}

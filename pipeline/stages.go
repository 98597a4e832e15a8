package pipeline

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/index/sign"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/output/write"
	"github.com/neardup/neardup/internal/pass"
	"github.com/neardup/neardup/internal/report"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/warning"
)

// runStages writes every file of the output except _SUCCESS.
func (r *run) runStages(ctx context.Context) (err error) {
	ctx, syncer := storage.WithSyncer(ctx)
	p := r.plan
	o := &pass.Outcome{Signed: sign.Result{Index: &p.Index}, WithText: !r.config.NoReportText}
	if p.IsEmpty() {
		o.Written, err = write.Nothing(ctx, r.destination())
	} else {
		err = r.runPasses(ctx, r.newDriver(ctx), o)
	}
	if err != nil {
		return err
	}
	r.events.start("report", 0)
	// The summary is written last, once all other files are on disk. The report is made while they are being synced.
	var syncing errgroup.Group
	if r.syncsLater() {
		var folders []string
		for _, name := range slices.Concat(p.Folders, r.job.Claim.Evidence, []string{output.IndexFolder}) {
			folders = append(folders, storage.Join(p.Dir, name))
		}
		syncing.Go(func() error { return syncer.Sync(ctx, folders...) })
	}
	if err := cmp.Or(r.describe(ctx, o), syncing.Wait()); err != nil {
		return err
	}
	return output.WriteSummary(ctx, p.Dir, o.Summary)
}

// runPasses signs the rows, runs the stages of each pass, and writes the data and the evidence.
func (r *run) runPasses(ctx context.Context, d *engine.Driver, o *pass.Outcome) (err error) {
	var screens []sign.Screen
	for _, p := range r.passes {
		if screener, ok := p.(pass.Screener); ok {
			screen, err := screener.Screen(ctx, d)
			if err != nil {
				return err
			}
			screens = append(screens, screen)
		}
	}
	if o.Signed, err = sign.Run(ctx, d, &r.plan.Index, r.plan.Metric, r.plan.Keep, screens...); err != nil {
		return err
	}
	if err := o.Signed.CheckRoles(r.log, r.plan.Compared.Roles, len(r.config.Roles) == 0); err != nil {
		// Without work files, the corrected command needs no --overwrite.
		return errors.Join(err, storage.RemoveAll(ctx, r.plan.Work))
	}
	if err := output.NoteWork(ctx, r.plan.Dir, r.plan.Work); err != nil {
		return err
	}
	changes := []change.Set{o.Signed.Screened}
	for _, p := range r.passes {
		set, err := p.Run(ctx, d, o.Signed)
		if err != nil {
			return err
		}
		changes = append(changes, set)
	}
	o.Written, err = write.Run(ctx, d, o.Signed.Index, changes, r.destination())
	return err
}

func (r *run) destination() write.Destination {
	p := r.plan
	to := write.Destination{Dir: p.Dir, Fingerprint: r.job.Claim.Fingerprint, Metric: p.Metric, Compared: p.Compared, Folders: p.Folders, SyncLater: r.syncsLater()}
	for _, p := range r.passes {
		to.Evidence = append(to.Evidence, p.Evidence())
	}
	return to
}

// syncsLater reports whether this process can sync the output's files afterwards, so that no task has to wait for the disk.
func (r *run) syncsLater() bool {
	return r.runner().IsDirect() && !storage.IsRemote(r.plan.Dir)
}

// describe fills in the summary, and writes the index's manifest and the report.
func (r *run) describe(ctx context.Context, o *pass.Outcome) error {
	manifest := o.Written.Manifest
	if err := r.job.CheckUnchanged(ctx); err != nil {
		return err
	}
	if err := r.writeCompanions(ctx); err != nil {
		return err
	}
	r.noteEmptiedSplits(manifest.Files)
	manifest.HasChats = o.Signed.Counts[sign.Chats] > 0
	total := manifest.Total()
	o.Summary = &output.Summary{
		FormatVersion: output.FormatVersion, Documents: total.Documents, Kept: total.Kept, Removed: total.Documents - total.Kept,
		BadRows: o.Signed.Counts[sign.BadRows], NullRows: o.Signed.Counts[sign.NullRows], Bytes: total.Bytes, KeptBytes: total.KeptBytes,
		Settings: r.job.Claim.Job.Settings, Counts: r.events.counts, Seconds: r.events.seconds, Parts: map[string]any{},
		Parallelism: math.Round(10*r.events.effort.Parallelism()) / 10,
	}
	page := report.Page{Manifest: manifest, Summary: o.Summary, Stages: r.events.stages, HasData: !r.config.FindOnly}
	o.Signed.Warn(r.log, r.plan.Compared.Names(), r.plan.Metric)
	if dirs := r.plan.MayHideChats; len(dirs) > 0 && manifest.HasChats {
		r.log.Notifyf("some input rows are chats, and an earlier release made %s; if chats were saved there as lists of JSON strings, "+
			"they were not compared with these, so name its data/ in --against instead", display.Some(dirs))
	}
	for _, p := range r.passes {
		part, err := p.Summarize(ctx, o)
		if err != nil {
			return err
		}
		page.Parts = append(page.Parts, part)
	}
	o.Written.Warn(r.log)
	o.Summary.Warnings = append([]warning.Warning{}, r.log.Warnings...)
	if err := output.WriteManifest(ctx, r.plan.Dir, manifest); err != nil {
		return err
	}
	html, err := page.Render()
	if err != nil {
		return err
	}
	return output.WriteFile(ctx, r.plan.Dir, output.ReportFile, html)
}

func (r *run) writeCompanions(ctx context.Context) error {
	for _, folder := range r.plan.Folders {
		for _, companion := range r.plan.Companions {
			if err := output.WriteFile(ctx, r.plan.Dir, folder+"/"+companion.Name, companion.Content(r.job.Claim.Fingerprint+folder)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *run) noteEmptiedSplits(files []output.IndexedFile) {
	card := slices.IndexFunc(r.plan.Companions, func(c source.Companion) bool { return c.IsCard })
	emptied := slices.IndexFunc(files, func(f output.IndexedFile) bool { return f.Total().Kept == 0 })
	if card >= 0 && emptied >= 0 {
		r.log.Notifyf("%s has no rows left; if a split of data/%s is empty now, delete it from that card, or load_dataset fails", files[emptied].Name, r.plan.Companions[card].Name)
	}
}

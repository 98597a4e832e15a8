package plan

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"reflect"
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/setting"
	"github.com/neardup/neardup/internal/storage"
)

// Facts are the values that a fingerprint hashes, as JSON with sorted keys. A finished output is recognised by its
// fingerprint, so no key may change, and a new fact must be left out when it has its default value.
type Facts map[string]any

// With adds the facts of newer that are not zero or empty.
func (f Facts) With(newer Facts) Facts {
	for name, value := range newer {
		if v := reflect.ValueOf(value); !v.IsZero() && (v.Kind() != reflect.Slice || v.Len() > 0) {
			f[name] = value
		}
	}
	return f
}

// Part is what one pass adds to the identity of a job.
type Part struct {
	// Facts are what else decides the pass's result, besides the plan and the settings.
	Facts Facts
	// Files are those that the pass reads besides the inputs and references.
	Files []corpus.File
	// Folder is the name of the pass's folder of evidence.
	Folder string
}

// Identity identifies a job by everything that decides its output, and by nothing that affects only its speed.
type Identity struct {
	// Claim identifies the job in its output folder.
	Claim output.Claim
	// WorkFingerprint identifies the job in its work files, which also depend on how the files are split.
	WorkFingerprint string
	// read holds the files whose change would change the result.
	read []storage.Object
}

// Identify returns the identity of the job, and warns if later outputs built on another job in its folder.
func (p *Plan) Identify(settings setting.Record, passes []Part) Identity {
	job := &output.Job{Settings: settings.Summary, Flags: settings.Flags}
	claim := output.Claim{FormatVersion: output.FormatVersion, Job: job}
	for _, earlier := range p.Earlier {
		claim.Against = append(claim.Against, earlier.Fingerprint)
		claim.AgainstDirs = append(claim.AgainstDirs, earlier.Dir)
	}
	var names []string
	for _, file := range p.unsignedFiles() {
		if file.FirstSplit < p.Index.FirstInput {
			job.Others = append(job.Others, file.Object)
		} else {
			job.Inputs = append(job.Inputs, file.Object)
			names = append(names, file.Name)
		}
	}
	for _, file := range p.Companions {
		job.Others = append(job.Others, file.Object)
		names = append(names, file.Name)
	}
	if slices.Contains(p.Folders, output.DataFolder) {
		claim.Data = names
	}
	if slices.Contains(p.Folders, output.RemovedFolder) {
		claim.Removed = names
	}
	options := p.optionFacts(settings.Facts)
	for _, pass := range passes {
		options.With(pass.Facts)
		claim.Evidence = append(claim.Evidence, pass.Folder)
		for _, file := range pass.Files {
			job.Others = append(job.Others, file.Object)
		}
	}
	facts := p.facts(claim.Against)
	maps.Copy(facts, options)
	claim.Fingerprint = hashOf(facts)
	if cards := p.companionFacts(true); cards != nil {
		claim.Aliases = append(claim.Aliases, claim.Fingerprint)
		claim.Fingerprint = hashOf([]any{facts, cards})
	}
	if facts["visible_only"] = false; p.adoptsOldFold {
		claim.Aliases = append(claim.Aliases, hashOf(facts))
	}
	if fingerprint, isPossible := format1Fingerprint(p, claim.Against, options); isPossible {
		claim.Aliases = append(claim.Aliases, fingerprint)
	}
	p.warnOfLaterOutputs(&claim)
	cuts := hashOf([]any{p.Index.Splits[p.Index.FirstUnsigned():], p.Index.Shards})
	return Identity{Claim: claim, WorkFingerprint: claim.Fingerprint + "/" + cuts, read: slices.Concat(job.Inputs, job.Others)}
}

// facts returns the facts that every job has. Earlier outputs count by their fingerprints, not their paths, so they can be moved.
func (p *Plan) facts(earlier []string) Facts {
	m, x := p.Metric, &p.Index
	var files []Facts
	for _, f := range p.unsignedFiles() {
		files = append(files, Facts{
			"path": f.Path, "size": f.Size, "version": f.Version, "name": f.Name, "reference": f.FirstSplit < x.FirstInput,
			"column": f.Columns.Value, "id_column": f.Columns.ID, "id_optional": f.Columns.IDOptional,
		}.With(Facts{"format": f.StatedFormat(), "decimal": f.Columns.Decimal, "more_columns": f.Columns.More, "no_header": f.Columns.NoHeader}))
	}
	files = append(files, p.companionFacts(false)...)
	return Facts{
		"format": 2, "files": files, "earlier": earlier,
		"metric": m.Name, "limit": m.Limit, "recall": m.Recall, "seed": m.Seed, "bands": m.Bands, "rows": m.Rows,
		"shingle": m.Shingle, "ngram": m.NGram, "visible_only": m.VisibleOnly,
		"family": m.Family, "dimension": m.Dimension, "fitted": m.Fitted,
		"keep": p.Keep.Rule, "keep_column": p.Keep.Column, "keep_bad_rows": x.KeepBad,
	}
}

func (p *Plan) companionFacts(areCards bool) (files []Facts) {
	for _, f := range p.Companions {
		if f.IsCard == areCards {
			files = append(files, Facts{"path": f.Path, "size": f.Size, "version": f.Version, "name": f.Name})
		}
	}
	return files
}

// optionFacts returns the settings that are hashed directly, and the facts that only some jobs have.
func (p *Plan) optionFacts(settings Facts) Facts {
	// The facts of each file name its columns. A run without files must hash them here, because later runs adopt them.
	var columns []string
	if len(p.unsignedFiles()) == 0 {
		columns = p.Compared.Names()
	}
	return maps.Clone(settings).With(Facts{"columns": columns, "several_columns": len(p.Compared.MoreColumns) > 0})
}

func hashOf(value any) string {
	hash := sha256.New()
	if err := json.NewEncoder(hash).Encode(value); err != nil {
		panic(err) // only a NaN could fail, and the settings have been checked
	}
	return hex.EncodeToString(hash.Sum(nil)[:16])
}

// CheckUnchanged returns an error if any file that the run reads has changed since it was planned.
func (id Identity) CheckUnchanged(ctx context.Context) error {
	return parallel.Each(ctx, parallel.Requests, len(id.read), func(i int) error {
		now, err := storage.Stat(ctx, id.read[i].Path)
		if errors.Is(err, fs.ErrNotExist) || err == nil && now != id.read[i] {
			return fmt.Errorf("%s: %w; run again with --overwrite once nothing writes to it", id.read[i].Path, storage.ErrChanged)
		}
		return err
	})
}

package plan

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"reflect"

	"github.com/neardup/neardup/internal/output"
)

// identify fingerprints all that decides the output, and nothing that only decides its speed.
func identify(p *Plan, earlier []string) (claim output.Claim, workFingerprint string, err error) {
	claim = output.Claim{FormatVersion: output.FormatVersion, Against: earlier}
	var names []string
	for _, file := range p.Index.FilesFrom(p.Index.FirstInput) {
		names = append(names, file.Name)
	}
	for _, file := range p.Companions {
		names = append(names, file.Name)
	}
	if !p.FindOnly {
		claim.Data = names
	}
	if p.WriteRemoved {
		claim.Removed = names
	}
	if claim.Fingerprint, err = fingerprint(p, earlier); err != nil {
		return claim, "", err
	}
	if claim.Format1, err = format1Fingerprint(p, earlier); err != nil {
		return claim, "", err
	}
	cuts, err := hashOf([]any{p.Index.Splits[p.Index.FirstUnsigned():], p.Index.Shards})
	return claim, claim.Fingerprint + "/" + cuts, err
}

// facts are hashed as JSON, in order of their names. Finished outputs are recognised
// by that hash, so no name may change, and a new fact must be left out at its default.
type facts map[string]any

// with adds the facts that are not at their defaults.
func (f facts) with(newer facts) facts {
	for name, value := range newer {
		if v := reflect.ValueOf(value); !v.IsZero() && (v.Kind() != reflect.Slice || v.Len() > 0) {
			f[name] = value
		}
	}
	return f
}

// fingerprint counts earlier outputs by their own fingerprints, so that they may move.
func fingerprint(p *Plan, earlier []string) (string, error) {
	m, x := p.Metric, &p.Index
	var files []facts
	for _, f := range p.unsignedFiles() {
		files = append(files, facts{
			"path": f.Path, "size": f.Size, "version": f.Version, "name": f.Name, "reference": f.FirstSplit < x.FirstInput,
			"column": f.Columns.Value, "id_column": f.Columns.ID, "id_optional": f.Columns.IDOptional,
		}.with(facts{"format": f.StatedFormat(), "decimal": f.Columns.Decimal, "more_columns": f.Columns.More}))
	}
	for _, f := range p.Companions {
		files = append(files, facts{"path": f.Path, "size": f.Size, "version": f.Version, "name": f.Name})
	}
	return hashOf(facts{
		"format": 2, "files": files, "earlier": earlier,

		"metric": m.Name, "limit": m.Limit, "recall": m.Recall, "seed": m.Seed, "bands": m.Bands, "rows": m.Rows,
		"shingle": m.Shingle, "ngram": m.NGram, "visible_only": m.VisibleOnly,
		"family": m.Family, "dimension": m.Dimension, "fitted": m.Fitted,

		"keep": p.Keep.Rule, "keep_column": p.Keep.Column, "keep_bad_rows": x.KeepBad,
		"transitive": p.Transitive, "find_only": p.FindOnly, "no_report_text": p.NoReportText,
	}.with(newerFacts(p)))
}

// newerFacts are those of the flags that format 1 lacked.
func newerFacts(p *Plan) facts {
	var sets []facts
	for _, f := range p.Evaluation.Files {
		sets = append(sets, facts{
			"path": f.Path, "size": f.Size, "version": f.Version, "format": f.Format, "columns": f.Columns.Values(), "min_coverage": p.Evaluation.Items.Rule.MinCoverage,
		}.with(facts{"roles": f.Columns.Roles}))
	}
	// Files carry the names of the columns, and later nights adopt them even from a run that had none.
	var columns []string
	if len(p.unsignedFiles()) == 0 {
		columns = p.Compared.Names()
	}
	return facts{}.with(facts{
		"columns": columns, "evaluation": sets, "several_columns": len(p.Compared.MoreColumns) > 0, "roles": p.Compared.Roles, "within": p.Compared.Within,
		"no_dedup": p.NoDedup, "write_removed": p.WriteRemoved,
	})
}

func hashOf(value any) (string, error) {
	hash := sha256.New()
	if err := json.NewEncoder(hash).Encode(value); err != nil {
		return "", err
	}
	return hex.EncodeToString(hash.Sum(nil)[:16]), nil
}

// ClaimWith returns the claim with its job, which tells a later run what differs.
func (p *Plan) ClaimWith(settings output.Settings) output.Claim {
	claim := p.Claim
	job := &output.Job{Settings: settings}
	for _, file := range p.unsignedFiles() {
		if file.FirstSplit < p.Index.FirstInput {
			job.Others = append(job.Others, file.Object)
		} else {
			job.Inputs = append(job.Inputs, file.Object)
		}
	}
	for _, file := range p.Companions {
		job.Others = append(job.Others, file.Object)
	}
	for _, file := range p.Evaluation.Files {
		job.Others = append(job.Others, file.Object)
	}
	claim.Job = job
	return claim
}

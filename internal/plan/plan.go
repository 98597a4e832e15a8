// Package plan finds and checks all that a run will read. It writes nothing.
package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/plan/inputs"
	"github.com/neardup/neardup/internal/usage"
)

// Request is what a user asked for. The fields are those of pipeline.Config.
type Request struct {
	Inputs, Against                                         []string
	Output, WorkDir                                         string
	Columns, AgainstColumns, Roles                          []string
	Decontaminate, DecontaminateColumns, DecontaminateRoles []string
	MinCoverage                                             float64
	IDColumn, Within                                        string
	Metric                                                  metric.Request
	Options
	Format                  string
	KeepBadRows, AllowEmpty bool
	// SplitBytes, unless 0, replaces the size of a split that suits the inputs.
	SplitBytes int64
	// ItemTokens, unless 0, replaces the limit on the items.
	ItemTokens int
	// Notify gets what a user should know, such as which files were passed over.
	Notify func(message string)
}

// Options shape the output, and are taken as they were given.
type Options struct {
	Keep                               corpus.Keep
	Transitive, FindOnly, NoReportText bool
	NoDedup, WriteRemoved              bool
}

// Folders lists the folders that get a copy of each input.
func (o Options) Folders() (folders []string) {
	if !o.FindOnly {
		folders = append(folders, output.DataFolder)
	}
	if o.WriteRemoved {
		folders = append(folders, output.RemovedFolder)
	}
	return folders
}

// Plan is a run with every choice made. Nothing changes it.
type Plan struct {
	// Dir is the output's absolute path, and Work that of a folder which holds this run's work files alone.
	Dir, Work string
	// Index holds the files of earlier outputs, then those of other references, then
	// the inputs. Only the first have segments.
	Index    index.Index
	Metric   metric.Spec
	Compared output.Compared
	Options
	// Claim names the job in its output.
	Claim output.Claim
	// WorkFingerprint names the job in its work files, which also depend on how files are cut.
	WorkFingerprint string
	Evaluation      Evaluation
	Companions      []Companion
	Warnings        []output.Warning
	// Hungriest is the file whose reading takes the most memory.
	Hungriest Need
}

// Need is the memory that reading a file takes, whatever the budget.
type Need struct {
	Path  string
	Bytes int64
}

// IsEmpty reports whether there is no input file.
func (p *Plan) IsEmpty() bool { return p.Index.FirstInput == len(p.Index.Splits) }

// unsignedFiles are all files but those of earlier outputs.
func (p *Plan) unsignedFiles() []corpus.File {
	return p.Index.FilesFrom(p.Index.FirstUnsigned())
}

// planner is a request whose output has been resolved.
type planner struct {
	Request
	dir       string
	warnings  []output.Warning
	hungriest Need
}

func (r *planner) notifyf(format string, args ...any) { r.Notify(fmt.Sprintf(format, args...)) }

func (r *planner) warnf(code, format string, args ...any) {
	r.warnings = append(r.warnings, output.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

// Make returns the plan of a request.
func Make(ctx context.Context, request Request) (*Plan, error) {
	dir, err := inputs.Resolve(request.Output)
	if err != nil {
		return nil, usage.Wrap(err)
	}
	r := &planner{Request: request, dir: dir}
	work, err := r.workFolder()
	if err != nil {
		return nil, err
	}
	references, err := r.findReferences(ctx)
	if err != nil {
		return nil, err
	}
	spec, err := r.chooseMetric(references.outputs)
	if err != nil {
		return nil, err
	}
	if r.Keep.Rule == "longest" && spec.Kind() != table.Text {
		return nil, usage.Errorf("--keep longest is for text, not for --metric %s", spec.Name)
	}
	p := &Plan{Dir: dir, Work: work, Options: r.Options}
	if p.Compared, err = r.chooseCompared(references.outputs, spec); err != nil {
		return nil, err
	}
	spec.HasWithin = p.Compared.Within != ""
	inputSearch := search{args: r.Inputs, column: p.Compared.Column, areInputs: true, overridesEndings: !r.othersNeedFormat(ctx, references)}
	var files []source
	if files, p.Companions, err = r.findFiles(ctx, inputSearch); err != nil {
		return nil, err
	}
	if len(p.Folders()) == 0 {
		p.Companions = nil
	}
	if p.Index, err = r.listFiles(ctx, references, files, p.Compared, spec); err != nil {
		return nil, err
	}
	if err := r.checkChats(ctx, &p.Index, spec); err != nil {
		return nil, err
	}
	if p.Metric, err = fitMetric(ctx, &p.Index, spec); err != nil {
		return nil, err
	}
	if p.Evaluation, err = r.readEvaluation(ctx, p, files); err != nil {
		return nil, err
	}
	r.noteUninherited(references.outputs)
	if p.Claim, p.WorkFingerprint, err = identify(p, references.fingerprints()); err != nil {
		return nil, err
	}
	p.Claim.AgainstDirs = references.dirs()
	r.warnOfLaterNights(references.later, p.Claim)
	p.Warnings, p.Hungriest = r.warnings, r.hungriest
	return p, nil
}

// listFiles checks the columns of all files, and cuts them into splits.
func (r *planner) listFiles(ctx context.Context, references references, files []source, compared output.Compared, spec metric.Spec) (x index.Index, err error) {
	x.KeepBad = r.KeepBadRows
	for _, earlier := range references.outputs {
		earlier.AddTo(&x)
	}
	if path, found := firstShared(x.Files, references.files, files); found {
		return x, usage.Errorf("%s is both an input and part of --against, so each of its rows would go as its own twin; name it once", path)
	}
	r.warnOfRepeats(references.outputs, files)

	columns := compared.Named(r.AgainstColumns).Columns(spec)
	columns.ID, columns.IDOptional = cmp.Or(r.IDColumn, "id"), true
	err = r.addFiles(ctx, &x.Corpus, references.files, columns)
	if refused, isColumn := errors.AsType[*table.ColumnError](err); isColumn && refused.Flag != cell.Within.Flag() {
		return x, usage.Errorf("%w (for a file of --against, the flag is --against-column)", err)
	}
	if err != nil {
		return x, err
	}
	x.FirstInput = len(x.Splits)
	columns.Value, columns.More = compared.Column, compared.MoreColumns
	columns.IDOptional, columns.Rank = r.IDColumn == "", r.Keep.Column
	err = r.addFiles(ctx, &x.Corpus, files, columns)
	return x, err
}

// Package plan finds and checks the inputs and references of a run, and identifies the job. It writes nothing.
package plan

import (
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/source/inputs"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/internal/warning"
)

// Request is the part of pipeline.Config that planning needs.
type Request struct {
	Inputs, Against source.Source
	// Others are the sources that passes will read.
	Others          []source.Source
	Output, WorkDir string
	Within          string
	Metric          metric.Request
	Keep            corpus.Keep
	// Folders lists those of output.DataFolder and output.RemovedFolder that get a copy of each input.
	Folders                 []string
	KeepBadRows, AllowEmpty bool
	// OnlyAgainst is set if the inputs are not compared with each other.
	OnlyAgainst bool
	// SplitBytes, unless 0, replaces the split size that suits the inputs.
	SplitBytes int64
}

// Plan is a run with every choice made.
type Plan struct {
	// Dir is the absolute path of the output. Work is that of a folder which holds only this run's work files.
	Dir, Work string
	// Index holds the files of earlier outputs, then the other references, then the inputs. Only the earlier outputs have segments.
	Index    index.Index
	Metric   metric.Spec
	Compared output.Compared
	Keep     corpus.Keep
	Folders  []string
	// Companions are copied into each of the Folders.
	Companions []source.Companion
	// Earlier holds the outputs of --against that the run compares with. later holds those that it skips because they built on its output.
	Earlier, later []Claimed
	// Finder finds the files that the passes read, and holds the run's warnings.
	*source.Finder

	// MayHideChats holds the folders of the earlier outputs in which the run cannot find a chat that was saved as strings.
	MayHideChats []string
	// adoptsOldFold is set if one of Earlier has the text normalisation of format 1, which earlier releases would have adopted.
	adoptsOldFold bool
}

// IsEmpty reports whether there is no input file.
func (p *Plan) IsEmpty() bool { return p.Index.FirstInput == len(p.Index.Splits) }

// unsignedFiles returns all files except those of earlier outputs.
func (p *Plan) unsignedFiles() []corpus.File { return p.Index.FilesFrom(p.Index.FirstUnsigned()) }

// planner is a request whose output has been resolved.
type planner struct {
	Request
	*warning.Log
	finder *source.Finder
}

// Make returns the plan of a request.
func Make(ctx context.Context, request Request, log *warning.Log) (*Plan, error) {
	dir, err := inputs.Resolve(request.Output)
	if err != nil {
		return nil, usage.Wrap(err)
	}
	r := &planner{request, log, &source.Finder{Log: log, Output: dir, AllowEmpty: request.AllowEmpty, SplitBytes: request.SplitBytes}}
	p := &Plan{Dir: dir, Keep: r.Keep, Folders: r.Folders, Finder: r.finder}
	if p.Work, err = r.workFolder(); err != nil {
		return nil, err
	}
	references, err := r.findReferences(ctx)
	if err != nil {
		return nil, err
	}
	p.Earlier, p.later = references.earlier, references.later
	r.finder.HasEarlierOutputs = len(references.outputs) > 0
	p.adoptsOldFold = slices.ContainsFunc(references.outputs, func(f *output.Finished) bool { return f.Metric.HasOldFold() })
	spec, err := r.chooseMetric(references.outputs)
	if err != nil {
		return nil, err
	}
	if r.Keep.Rule == "longest" && spec.Kind() != table.Text {
		return nil, usage.Errorf("--keep longest is for text, not for --metric %s", spec.Name)
	}
	if p.Compared, err = r.chooseCompared(references.outputs, spec); err != nil {
		return nil, err
	}
	spec.HasWithin = p.Compared.Within != ""
	found, err := r.finder.Find(ctx, source.Search{Source: r.Inputs.Or(SourceOf(p.Compared)), OverridesExtensions: !r.othersNeedFormat(ctx, references)})
	if err != nil {
		return nil, err
	}
	if len(p.Folders) > 0 {
		p.Companions = found.Companions
	}
	if p.Index, err = r.listFiles(ctx, references, found, p.Compared.Columns(spec)); err != nil {
		return nil, err
	}
	if err := r.checkChats(ctx, &p.Index, spec); err != nil {
		return nil, err
	}
	for _, earlier := range references.outputs {
		if earlier.MayHideChats() {
			p.MayHideChats = append(p.MayHideChats, earlier.Dir)
		}
	}
	p.Metric, err = r.fitMetric(ctx, &p.Index, spec)
	return p, err
}

// workFolder returns the folder for work files. Within --work-dir it is named after the output, so that runs can share
// one --work-dir. Its leading underscore hides it from searches for inputs.
func (r *planner) workFolder() (string, error) {
	if r.WorkDir == "" {
		return storage.Join(r.finder.Output, output.WorkFolder), nil
	}
	dir, err := inputs.Resolve(r.WorkDir)
	if err != nil {
		return "", usage.Errorf("--work-dir: %w", err)
	}
	if info, err := os.Stat(dir); !storage.IsRemote(dir) && err == nil && !info.IsDir() {
		return "", usage.Errorf("--work-dir %s is a file; name a folder", dir)
	}
	if source.IsInside(dir, r.finder.Output) {
		return "", usage.Errorf("--work-dir %s is inside the output; name a folder outside it, or leave the flag out", dir)
	}
	return storage.Join(dir, fmt.Sprintf("_neardup-%016x", xxhash.Sum64String(r.finder.Output))), nil
}

// othersNeedFormat reports whether a file of --against or of a pass has no known extension. --format is then meant for
// such files, and does not override the extensions of the inputs.
func (r *planner) othersNeedFormat(ctx context.Context, references references) bool {
	if r.Inputs.Format == "" {
		return false
	}
	paths := references.corpora.FilePaths()
	for _, other := range r.Others {
		found, _ := inputs.Find(ctx, other.Paths, other.IsData) // the pass that reads them reports any error
		for _, file := range found.Files {
			paths = append(paths, file.Path)
		}
	}
	return slices.ContainsFunc(paths, func(path string) bool { return format.ByExtension(path) == "" })
}

// listFiles checks the columns of all files, and cuts them into splits.
func (r *planner) listFiles(ctx context.Context, references references, found source.Found, columns table.Columns) (x index.Index, err error) {
	x.KeepBad = r.KeepBadRows
	bounds := []int{0} // of each output's segments
	for _, earlier := range references.outputs {
		earlier.AddTo(&x)
		bounds = append(bounds, len(x.Segments))
	}
	if path, isShared := source.FirstShared(found.FilePaths(), append(corpus.Paths(x.Files), references.corpora.FilePaths()...)); isShared {
		return x, usage.Errorf("%s is both an input and part of --against, so each of its rows would be removed as a duplicate of itself; name it once", path)
	}
	r.noteRepeats(references.outputs, found.Files)
	if err := r.finder.Add(ctx, &x.Corpus, references.corpora, columns); err != nil {
		return x, err
	}
	x.FirstInput = len(x.Splits)
	columns.Rank = r.Keep.Column
	if err := r.finder.Add(ctx, &x.Corpus, found, columns); err != nil {
		return x, err
	}
	return x, r.noteOutdated(ctx, &x, references.outputs, bounds)
}

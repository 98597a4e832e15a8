package plan

import (
	"cmp"
	"context"
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/plan/inputs"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// source is a file whose format is known.
type source struct {
	inputs.File
	format string
}

// search is how one list of arguments is expanded.
type search struct {
	args   []string
	column string
	// areInputs is false for files that are only compared with.
	areInputs bool
	// areSets is set for the files of --decontaminate.
	areSets bool
	// overridesEndings lets --format outrank the ending of a file.
	overridesEndings bool
	// matched holds the arguments that are matches of a glob, and so were not named outright.
	matched map[string]bool
}

// isData says which files of a folder or a glob are taken.
func (r *planner) isData(name string) bool {
	return format.ByEnding(name) != "" || r.Format != "" && !isPaperwork(name)
}

// othersNeedFormat reports whether --format is there for files of --against or --decontaminate whose endings tell nothing.
func (r *planner) othersNeedFormat(ctx context.Context, references references) bool {
	if r.Format == "" {
		return false
	}
	isUntold := func(file inputs.File) bool { return format.ByEnding(file.Path) == "" }
	sets, _ := inputs.Find(ctx, r.Decontaminate, r.isData) // reading the sets reports any error
	return slices.ContainsFunc(sets.Files, isUntold) || slices.ContainsFunc(references.files, func(s source) bool { return isUntold(s.File) })
}

// findFiles returns the files of rows, and those that describe a saved dataset.
func (r *planner) findFiles(ctx context.Context, s search) ([]source, []Companion, error) {
	found, err := inputs.Find(ctx, s.args, r.isData)
	if err != nil {
		return nil, nil, err
	}
	for _, unmatched := range found.Unmatched {
		if !r.AllowEmpty || !s.areInputs {
			return nil, nil, unmatched
		}
		r.notifyf("going on under --allow-empty: %v", unmatched)
	}
	if err := checkApart(r.dir, s.args, found); err != nil {
		return nil, nil, err
	}
	r.warnOfRevisions(found)
	files, companions, err := r.takeCompanions(ctx, found.Files)
	if err != nil {
		return nil, nil, err
	}
	for i, file := range files {
		files[i].Outright = file.Outright && !s.matched[file.Path]
		if dir, isClusters := output.DirOfClusters(ctx, file.Path); isClusters && !file.Outright {
			return nil, nil, usage.Errorf("%s is an output of neardup, and holds more than documents; name its data/, "+
				"or give --against the output itself, with quotes around any glob", dir)
		}
	}
	if s.overridesEndings {
		files, found.PassedOver = r.withoutOtherFormats(files, found.PassedOver)
	}
	var mostNoteBytes int64 = smallBytes
	switch {
	case len(files) == 0:
		mostNoteBytes = 0 // it may be the night's only file
	case s.areSets:
		mostNoteBytes = 512 // a set may be a few questions
	}
	r.notePassedOver(ctx, found.PassedOver, s.column, mostNoteBytes)

	sources := make([]source, len(files))
	err = parallel.Each(ctx, parallel.Requests, len(files), func(i int) (err error) {
		sources[i].File = files[i]
		sources[i].format, err = r.formatOf(ctx, files[i].Object, s)
		return err
	})
	return sources, companions, err
}

// withoutOtherFormats passes over the files whose endings contradict --format, unless all do.
func (r *planner) withoutOtherFormats(files []inputs.File, passedOver []storage.Object) ([]inputs.File, []storage.Object) {
	isTable := func(name string) bool { return name == format.CSV || name == format.TSV }
	contradicts := func(file inputs.File) bool {
		named := format.ByEnding(file.Path)
		agrees := named == "" || named == r.Format || isTable(named) && isTable(r.Format)
		return r.Format != "" && !file.Outright && !agrees
	}
	agreeing := slices.DeleteFunc(slices.Clone(files), contradicts)
	if len(agreeing) == 0 {
		return files, passedOver
	}
	for _, file := range files {
		if contradicts(file) {
			passedOver = append(passedOver, file.Object)
		}
	}
	return agreeing, passedOver
}

func (r *planner) formatOf(ctx context.Context, object storage.Object, s search) (string, error) {
	name := cmp.Or(format.ByEnding(object.Path), r.Format)
	if s.overridesEndings {
		name = cmp.Or(r.Format, name)
	}
	if name != "" {
		return name, nil
	}
	name, err := formatByContent(ctx, object, s.column)
	if name == "" && err == nil {
		err = usage.Errorf("%s: neither its name nor its start is that of Parquet, Arrow, JSON (.jsonl) or a table with a header; "+
			"pass --format lines if each line is a document, or leave it out", object.Path)
	}
	return name, err
}

func formatByContent(ctx context.Context, object storage.Object, column string) (name string, err error) {
	err = corpus.Open(ctx, object, func(src table.Source) error {
		name, err = format.ByContent(ctx, src, column)
		return err
	})
	return name, err
}

package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/usage"
)

// Evaluation is the sets of --decontaminate. It is empty if there are none.
type Evaluation struct {
	corpus.Corpus
	// Sets has an entry for each file.
	Sets  []output.EvaluationSet
	Items *contamination.Set
}

// References describes the files for a manifest.
func (e *Evaluation) References() (all []output.Reference) {
	for i := range e.Files {
		reference := output.ReferenceTo(&e.Files[i])
		reference.ItemRoles = e.Files[i].Columns.Roles
		all = append(all, reference)
	}
	return all
}

// readEvaluation reads all items, so that a set that is of no use is refused before any work.
func (r *planner) readEvaluation(ctx context.Context, p *Plan, inputs []source) (e Evaluation, err error) {
	if len(r.Decontaminate) == 0 {
		return e, nil
	}
	if !p.Metric.HasFields() {
		return e, usage.Errorf("--decontaminate searches the text of --column, and --metric %s compares none; decontaminate in a run of its own, with --no-dedup", p.Metric.Name)
	}
	e.KeepBad = r.KeepBadRows
	columns := output.Compared{Column: p.Compared.Column, MoreColumns: p.Compared.MoreColumns, Roles: p.Compared.Roles}.Named(r.DecontaminateColumns)
	if len(r.DecontaminateRoles) > 0 {
		columns.Roles = commonRoles(r.DecontaminateRoles)
	}
	filesOf := map[string][]string{}
	for _, pattern := range r.Decontaminate {
		if filesOf[pattern], err = r.addEvaluationFiles(ctx, &e.Corpus, pattern, columns, inputs); err != nil {
			return e, err
		}
	}
	for _, column := range r.DecontaminateColumns {
		if !slices.ContainsFunc(e.Files, func(f corpus.File) bool { return slices.Contains(f.Columns.Values(), column) }) {
			return e, usage.Errorf("no file of --decontaminate has a column %q of text; check --decontaminate-column", column)
		}
	}
	if err := r.readItems(ctx, &e, p.Metric); err != nil {
		return e, err
	}
	return e, r.checkUsable(e.Sets, filesOf)
}

// addEvaluationFiles returns the paths that a pattern names, and adds those that are new.
func (r *planner) addEvaluationFiles(ctx context.Context, c *corpus.Corpus, pattern string, columns output.Compared, inputs []source) (paths []string, err error) {
	sources, _, err := r.findFiles(ctx, search{args: []string{pattern}, column: columns.Column, areSets: true})
	if err != nil {
		return nil, fmt.Errorf("--decontaminate: %w", err)
	}
	if path, found := firstShared(nil, sources, inputs); found {
		return nil, usage.Errorf("%s is both an input and part of --decontaminate, so its rows would go for containing themselves; name it once", path)
	}
	files := make([]plannedFile, len(sources))
	unread := make([][]error, len(sources))
	mayDescribe := describers(sources)
	err = parallel.Each(ctx, parallel.Requests, len(files), func(i int) (err error) {
		f := &files[i]
		f.File = corpus.File{Object: sources[i].Object, Name: sources[i].Path, Format: sources[i].format}
		f.layout, unread[i], err = cutEvaluationFile(ctx, &f.File, columns)
		if f.isDescription = isColumnError(err) && mayDescribe[i] && !hasSeveralRows(ctx, f.File); f.isDescription {
			return nil
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	r.noteDescriptions(ctx, files)
	r.warnOfMissingEnds(files)
	if all := slices.Concat(unread...); len(all) > 0 {
		r.warnf("data_passed_over", "passed over %s of --decontaminate; name a member with a dotted path. The first is %v", display.Count(len(all), "column"), all[0])
	}
	for _, f := range slices.DeleteFunc(files, func(f plannedFile) bool { return f.isDescription }) {
		paths = append(paths, f.Path)
		if !slices.ContainsFunc(c.Files, func(other corpus.File) bool { return other.Path == f.Path }) {
			c.Add(f.File, f.layout)
		}
	}
	return paths, nil
}

// cutEvaluationFile reads those of the columns that the file has. unread says why any that may hold text cannot be read.
func cutEvaluationFile(ctx context.Context, file *corpus.File, columns output.Compared) (layout table.Layout, unread []error, err error) {
	const splitBytes = 8 << 20
	try := func(column string, kind table.Kind) error {
		file.Columns = table.Columns{Value: column, Kind: kind}
		_, err := file.Cut(ctx, splitBytes)
		return err
	}
	var present, absent []string
	var absence error
	for _, column := range columns.Names() {
		absence = try(column, table.Text)
		refused, isColumn := errors.AsType[*table.ColumnError](absence)
		switch {
		case absence == nil:
			present = append(present, column)
		case !isColumn:
			return layout, nil, absence
		case refused.IsAbsence():
			absent = append(absent, column)
		// Numbers, such as the answers of one set among several, hold nothing to search for.
		case try(column, table.Key) != nil:
			unread = append(unread, &table.ColumnError{File: refused.File, Problem: refused.Problem})
		}
	}
	if len(present) > 0 {
		file.Columns = table.Columns{Value: present[0], More: present[1:], Roles: columns.Roles, ID: "id", IDOptional: true}
		if layout, err = file.Cut(ctx, splitBytes); err != nil || file.Format != format.JSON {
			return layout, unread, err
		}
		late, err := lateColumns(ctx, *file, layout, absent)
		file.Columns.More = append(file.Columns.More, late...)
		return layout, unread, err
	}
	file.Columns = table.Columns{Value: columns.Column}
	refused, _ := errors.AsType[*table.ColumnError](vetSuggestions(ctx, *file, absence))
	if len(refused.Suitable) == 0 {
		refused.Hint = "for a file of --decontaminate, the flag is --decontaminate-column"
	} else {
		refused.Flag, refused.Hint = "--decontaminate-column", ""
	}
	return layout, nil, refused
}

// lateColumns returns those that a JSON file has after all, beyond the first rows at which planning looks.
func lateColumns(ctx context.Context, file corpus.File, layout table.Layout, names []string) (late []string, err error) {
	for _, name := range names {
		one := corpus.Corpus{KeepBad: true}
		one.Add(reading(file, table.Columns{Value: name, Kind: table.Text}), layout)
		for split := 0; split < len(one.Splits) && !slices.Contains(late, name); split++ {
			err := one.Scan(ctx, split, nil, func(row *table.Row) error {
				if row.Bad || row.Null {
					return nil
				}
				late = append(late, name)
				return table.ErrEnough
			})
			if err := table.UnlessEnough(err); err != nil {
				return nil, err
			}
		}
	}
	return late, nil
}

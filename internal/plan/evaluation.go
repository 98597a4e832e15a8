package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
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
		all = append(all, output.ReferenceTo(&e.Files[i]))
	}
	return all
}

// readEvaluation reads all items, so that a set that is of no use is refused before any work.
func (r *planner) readEvaluation(ctx context.Context, p *Plan, inputs []source) (e Evaluation, err error) {
	if len(r.Decontaminate) == 0 {
		return e, nil
	}
	if !p.Metric.HasFields() {
		return e, usagef("--decontaminate searches the text of --column, and --metric %s compares none; decontaminate in a run of its own, with --no-dedup", p.Metric.Name)
	}
	e.KeepBad = r.KeepBadRows
	columns := r.DecontaminateColumns
	if len(columns) == 0 {
		columns = p.Compared.Names()
	}
	filesOf := map[string][]string{}
	for _, pattern := range r.Decontaminate {
		if filesOf[pattern], err = r.addEvaluationFiles(ctx, &e.Corpus, pattern, columns, inputs); err != nil {
			return e, err
		}
	}
	for _, column := range r.DecontaminateColumns {
		if !slices.ContainsFunc(e.Files, func(f corpus.File) bool { return slices.Contains(f.Columns.Values(), column) }) {
			return e, usagef("no file of --decontaminate has a column %q of text; check --decontaminate-column", column)
		}
	}
	if err := r.readItems(ctx, &e, p.Metric); err != nil {
		return e, err
	}
	return e, r.checkUsable(e.Sets, filesOf)
}

// addEvaluationFiles returns the paths that a pattern names, and adds those that are new.
func (r *planner) addEvaluationFiles(ctx context.Context, c *corpus.Corpus, pattern string, columns []string, inputs []source) (paths []string, err error) {
	sources, _, err := r.findFiles(ctx, search{args: []string{pattern}, column: columns[0]})
	if err != nil {
		return nil, fmt.Errorf("--decontaminate %w", err)
	}
	if path, found := firstShared(nil, sources, inputs); found {
		return nil, usagef("%s is both an input and part of --decontaminate, so its rows would go for containing themselves; name it once", path)
	}
	files := make([]plannedFile, len(sources))
	mayDescribe := describers(sources)
	err = eachInOrder(ctx, len(files), func(i int) (err error) {
		f := &files[i]
		f.File = corpus.File{Object: sources[i].Object, Name: sources[i].Path, Format: sources[i].format}
		f.layout, err = cutEvaluationFile(ctx, &f.File, columns)
		if f.isDescription = isColumnError(err) && mayDescribe[i] && !hasSeveralRows(ctx, f.File); f.isDescription {
			return nil
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	r.noteDescriptions(ctx, files)
	for _, f := range slices.DeleteFunc(files, func(f plannedFile) bool { return f.isDescription }) {
		paths = append(paths, f.Path)
		if !slices.ContainsFunc(c.Files, func(other corpus.File) bool { return other.Path == f.Path }) {
			c.Add(f.File, f.layout)
		}
	}
	return paths, nil
}

// cutEvaluationFile reads those of the columns that the file has.
func cutEvaluationFile(ctx context.Context, file *corpus.File, columns []string) (table.Layout, error) {
	const splitBytes = 8 << 20
	var present []string
	var absence error
	for _, column := range columns {
		file.Columns = table.Columns{Value: column}
		_, err := file.Cut(ctx, splitBytes)
		if err != nil && !isColumnError(err) {
			return table.Layout{}, err
		}
		if absence = err; err == nil {
			present = append(present, column)
		}
	}
	if len(present) > 0 {
		file.Columns = table.Columns{Value: present[0], More: present[1:], ID: "id", IDOptional: true}
		return file.Cut(ctx, splitBytes)
	}
	refused, _ := errors.AsType[*table.ColumnError](vetSuggestions(ctx, *file, absence))
	if len(refused.Suitable) == 0 {
		refused.Hint = "for a file of --decontaminate, the flag is --decontaminate-column"
	} else {
		refused.Flag, refused.Hint = "--decontaminate-column", ""
	}
	return table.Layout{}, refused
}

func (r *planner) readItems(ctx context.Context, e *Evaluation, spec metric.Spec) error {
	var files []contamination.File
	for _, file := range e.Files {
		files = append(files, contamination.File{Path: file.Path, Columns: file.Columns.Values()})
		e.Sets = append(e.Sets, output.EvaluationSet{File: file.Path, Columns: file.Columns.Values()})
	}
	builder := contamination.NewBuilder(contamination.NewRule(spec, r.MinCoverage), files)
	builder.Limit = cmp.Or(r.ItemTokens, builder.Limit)
	for number, file := range e.Files {
		origin := contamination.Origin{File: uint32(number)}
		for split := file.FirstSplit; split < file.EndSplit; split++ {
			err := e.Scan(ctx, split, func(row *table.Row) error {
				origin.Split, origin.RowInSplit = uint32(split), row.Index
				err := addItems(builder, &e.Sets[number], row, origin)
				origin.Row++
				return err
			})
			if err != nil {
				return err
			}
		}
	}
	e.Items = builder.Finish()
	return nil
}

func addItems(builder *contamination.Builder, set *output.EvaluationSet, row *table.Row, origin contamination.Origin) error {
	for column := range set.Columns {
		texts := contamination.TextsOf(row.Value, column)
		if row.Null || row.Bad || fields.Bytes(row.Value) == 0 || len(texts) == 0 {
			continue
		}
		origin.Column = uint32(column)
		verdict, err := builder.Add(texts, origin, row.ID)
		if err != nil {
			return usagef("%s, row %d: %w; name fewer columns or sets, and search for the others in a second run over this one's data/, with --no-dedup", set.File, origin.Row, err)
		}
		set.Items++
		switch verdict {
		case contamination.TooShort:
			set.TooShort++
		case contamination.Repeat:
			set.Repeats++
		}
	}
	return nil
}

// checkUsable refuses a pattern that gives no item to search for, and warns of a file that gives few.
func (r *planner) checkUsable(sets []output.EvaluationSet, filesOf map[string][]string) error {
	var mostlyShort []string
	isUsable := map[string]bool{}
	for _, set := range sets {
		isUsable[set.File] = set.Items > set.TooShort
		if 2*set.TooShort > set.Items || set.Items == 0 {
			mostlyShort = append(mostlyShort, set.File)
		}
	}
	for _, pattern := range r.Decontaminate {
		if !slices.ContainsFunc(filesOf[pattern], func(path string) bool { return isUsable[path] }) {
			return usagef("--decontaminate %s has no item of %d tokens or more, and shorter ones are not searched for; name a column of longer texts with --decontaminate-column",
				pattern, contamination.GramTokens)
		}
	}
	if len(mostlyShort) > 0 {
		r.warnf("items_too_short", "most values of %s are missing or have fewer than %d tokens, and are not searched for; "+
			"name only columns of longer texts with --decontaminate-column, or join the parts of each item in one", display.Some(mostlyShort), contamination.GramTokens)
	}
	return nil
}

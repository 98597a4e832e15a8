package source

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
)

// cutPresent cuts a file of an evaluation set. Sets differ in their columns, so the file needs only one of those named.
// unread has an error for each column that may hold text but cannot be read.
func cutPresent(ctx context.Context, file *corpus.File, splitBytes int64) (layout table.Layout, unread []error, err error) {
	columns := file.Columns
	try := func(column string, kind table.Kind) error {
		*file = reading(*file, table.Columns{Value: column, Kind: kind, AsItems: kind == table.Text})
		file.Expand(ctx)
		_, err := file.Cut(ctx, splitBytes)
		return err
	}
	var present, absent []string
	var absence error
	for _, column := range columns.Values() {
		absence = try(column, table.Text)
		columnErr, isColumn := errors.AsType[*table.ColumnError](absence)
		switch {
		case absence == nil:
			present = append(present, column)
		case !isColumn:
			return layout, nil, absence
		case columnErr.IsAbsence():
			absent = append(absent, column)
		// A column of numbers, such as the answers in one of the sets, has no items and needs no warning.
		case slices.ContainsFunc(columns.Values(), func(other string) bool { return strings.HasPrefix(other, column+".") }):
			// A member of it is named too, so the column itself is meant for other files.
		case try(column, table.Key) != nil:
			unread = append(unread, &table.ColumnError{File: columnErr.File, Problem: columnErr.Problem})
		}
	}
	if len(present) > 0 {
		columns.Value, columns.More = present[0], present[1:]
		file.Columns = columns
		file.Expand(ctx)
		if layout, err = file.Cut(ctx, splitBytes); err != nil || file.Format != format.JSON {
			return layout, unread, err
		}
		for _, column := range absent {
			if isLate, err := hasLater(ctx, *file, layout, column); err != nil {
				return layout, nil, err
			} else if isLate {
				file.Columns.More = append(file.Columns.More, column)
				file.Expand(ctx)
			}
		}
		return layout, unread, nil
	}
	*file = reading(*file, table.Columns{Value: columns.Value})
	file.Columns.AsItems = true
	columnErr, _ := errors.AsType[*table.ColumnError](vetSuggestions(ctx, *file, Evaluation, absence))
	if len(columnErr.Suitable) > 0 {
		columnErr.Hint = ""
	}
	if expression := WithChoices(ctx, *file, "question"); expression != "" && hasTexts(ctx, *file, "question") {
		columnErr.Hint = "for multiple choice, give --decontaminate-column question --decontaminate-column " + expression
	}
	return layout, nil, columnErr
}

// WithChoices returns the expression that joins a column of questions with the file's choices, or "" if it has none under a usual name.
func WithChoices(ctx context.Context, file corpus.File, question string) string {
	file.Columns.AsItems = true
	beside := question[:strings.LastIndex(question, ".")+1]
	for _, choices := range []string{"choices", "choices.text", "options", "endings", "A+B+C+D", "option_a+option_b+option_c+option_d", "opa+opb+opc+opd", "sol1+sol2", "target_scores", "mc1_targets"} {
		names := strings.Split(beside+strings.ReplaceAll(choices, "+", "+"+beside), "+")
		if !strings.Contains(question, "+") && hasTexts(ctx, file, names...) {
			return question + "+" + strings.Join(names, "+")
		}
	}
	return ""
}

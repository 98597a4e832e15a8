package csvfile

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/textfile"
)

// explain adds a hint to the error for a missing column, if the real header may have been missed.
func (r *guess) explain(err error, text []byte, column string, columns table.Columns) error {
	columnErr, isColumn := errors.AsType[*table.ColumnError](err)
	if !isColumn || columns.NoHeader {
		return err
	}
	advice := "pass --header=false and name columns by number, as with --column 1, or pass --format lines to compare whole lines"
	if columns.AsItems {
		advice = "pass --decontaminate-header=false and name columns by number, as with --decontaminate-column 1"
	}
	areNumbered := !slices.ContainsFunc(columns.AllParts(), func(part table.Part) bool { return strings.Trim(part.Name, "0123456789") != "" })
	if areNumbered && columns.Value != "" && columnErr.IsAbsence() {
		return &table.ColumnError{File: columnErr.File, Problem: columnErr.Problem, Hint: "if the table has no header, " + advice}
	} else if r.hasColumn {
		return err
	}
	namesColumn := slices.IndexFunc(r.lines, func(l line) bool { return len(matches(l.names, column)) > 0 })
	switch {
	case !utf8.ValidString(strings.Join(r.lines[r.header].names, "")):
		columnErr.Hint = "the header " + errCodePage.Error()
	case namesColumn >= 0 && !looksLikeValue(column):
		columnErr.Hint = fmt.Sprintf("if line %d is the header, delete the lines above it, which look like a table themselves",
			textfile.LineAfter(text[:r.lines[namesColumn].start]))
	case r.lacksHeader():
		return &table.ColumnError{File: columnErr.File, Problem: "the table seems to have no header, since its first line looks like data", Hint: advice}
	}
	return columnErr
}

// lacksHeader reports whether the supposed header looks like a row of data.
func (r *guess) lacksHeader() bool {
	names := r.lines[r.header].names
	for i, name := range names {
		// pandas names unnamed columns 0, 1, 2 and so on, perhaps after an empty name for the index.
		isPosition := names[0] == "" && name == strconv.Itoa(i-1) || len(names) > 1 && names[1] == "1" && name == strconv.Itoa(i)
		if !isPosition && looksLikeValue(name) {
			return true
		}
		isRepeated := func(l line) bool { return name != "" && i < len(l.names) && l.names[i] == name }
		if slices.ContainsFunc(r.lines[r.header+1:], isRepeated) && !isPosition {
			return true
		}
	}
	return false
}

func looksLikeValue(name string) bool {
	const maxWords, maxBytes = 4, 60
	number, _ := table.ParseNumber(name)
	words := len(strings.Fields(name))
	isSentence := words > 1 && strings.ContainsAny(name[len(name)-1:], ".?!")
	return number.Valid || isSentence || words > maxWords || len(name) > maxBytes || strings.Contains(name, "://")
}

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

// explain adds to the error for a missing column what may have kept the header from being found.
func (r *reading) explain(err error, text []byte, column string) error {
	refused, isColumn := errors.AsType[*table.ColumnError](err)
	if !isColumn || r.hasColumn {
		return err
	}
	namesColumn := slices.IndexFunc(r.lines, func(l line) bool { return len(matches(l.names, column)) > 0 })
	switch {
	case !utf8.ValidString(strings.Join(r.lines[r.header].names, "")):
		refused.Hint = "the header " + errCodePage.Error()
	case namesColumn >= 0 && !looksLikeValue(column):
		refused.Hint = fmt.Sprintf("if line %d is the header, delete the lines above it, which look like a table themselves",
			textfile.LineAfter(text[:r.lines[namesColumn].start]))
	case r.lacksHeader():
		return &table.ColumnError{File: refused.File, Problem: fmt.Sprintf("the table seems to have no header, since its first line looks like data; "+
			"add a line that names the columns, one of them %q, or pass --format lines to compare whole lines", column)}
	}
	return refused
}

// lacksHeader reports whether the line that was taken for the header looks like the rows below it.
func (r *reading) lacksHeader() bool {
	names := r.lines[r.header].names
	for i, name := range names {
		// pandas numbers the columns of a frame that has no names, after an empty one for the index.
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
	const mostWords, mostBytes = 4, 60
	number, _ := table.ParseNumber(name)
	words := len(strings.Fields(name))
	isSentence := words > 1 && strings.ContainsAny(name[len(name)-1:], ".?!")
	return number.Valid || isSentence || words > mostWords || len(name) > mostBytes || strings.Contains(name, "://")
}

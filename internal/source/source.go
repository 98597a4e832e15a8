// Package source finds the files of a Source, checks their columns and cuts them into splits.
// The inputs, the corpora of --against and the sets of --decontaminate are all read this way.
package source

import (
	"cmp"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/chat"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/warning"
)

// Source is some files, and how to read them.
type Source struct {
	Use Use
	// Paths are files, folders and globs.
	Paths []string
	// Format, unless empty, is the format of the files that have no known extension.
	Format string
	// Columns hold the values. Each may be an expression, as in package table.
	// Roles, unless empty, are the only roles of a chat that are read.
	Columns, Roles []string
	// IDColumn labels the rows. By default it is "id", if the file has such a column.
	IDColumn string
	// NoHeader is set if its CSV and TSV files have no header.
	NoHeader bool
}

// Use says what the rows of a source are for.
type Use int

const (
	// Input rows are copied to the output, unless they are removed.
	Input Use = iota
	// Reference rows count as kept.
	Reference
	// Evaluation rows give the items to search for. A file needs only one of the columns.
	Evaluation
)

// Or returns s with the columns and roles of other as its defaults.
func (s Source) Or(other Source) Source {
	if len(s.Columns) == 0 {
		s.Columns = other.Columns
	}
	if len(s.Roles) == 0 {
		s.Roles = other.Roles
	}
	s.Roles = CommonRoles(s.Roles)
	return s
}

// CommonRoles returns roles under their common names, sorted and without repeats.
func CommonRoles(given []string) (roles []string) {
	for _, role := range given {
		roles = append(roles, chat.CommonRole(role))
	}
	slices.Sort(roles)
	return slices.Compact(roles)
}

// IsData says which files of a folder or a glob are read.
func (s Source) IsData(name string) bool {
	return format.ByExtension(name) != "" || s.Format != "" && !auxiliary.MatchString(name) && (s.Format == format.Lines || !document.MatchString(name))
}

// fill adds the source's columns, roles and id to the columns that the run reads from every file.
func (s Source) fill(columns table.Columns) table.Columns {
	columns.Value, columns.More, columns.Roles = s.Columns[0], s.Columns[1:], s.Roles
	columns.ID, columns.IDOptional = cmp.Or(s.IDColumn, "id"), s.Use != Input || s.IDColumn == ""
	// A corpus of --against shares --header with the inputs, but has a header if its columns have names.
	isNamed := func(column string) bool {
		return strings.Trim(column[strings.Index(column, "=")+1:], "0123456789+") != ""
	}
	columns.NoHeader = s.NoHeader && (s.Use != Reference || !slices.ContainsFunc(s.Columns, isNamed))
	columns.AsItems = s.Use == Evaluation
	return columns
}

// Finder reads the sources of one run. It only reads, and logs what it skips.
type Finder struct {
	*warning.Log
	// Output is the run's absolute output path, which no source may overlap.
	Output string
	// AllowEmpty lets an Input path match no file.
	AllowEmpty bool
	// HasEarlierOutputs is set if --against names outputs, whose settings the run adopts.
	HasEarlierOutputs bool
	// SplitBytes, unless 0, replaces the split size that suits the files.
	SplitBytes int64
	// Neediest is the file so far that needs the most memory to read. NeededBytes is that amount, which no budget can reduce.
	Neediest    string
	NeededBytes int64
}

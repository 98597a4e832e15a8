package cell

import (
	"fmt"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/format/table"
)

// Field is a column, or a part of one, in a format that has a schema.
type Field[F any] interface {
	Name() string
	// Inside returns the child fields that a dotted path can name.
	Inside() []F
	// Suits reports whether the field can be read in a role.
	Suits(role Role, kind table.Kind) bool
	// HoldsMaps reports whether the field is a map with text keys, or a list of them. A dotted path cannot name their keys.
	HoldsMaps() bool
	// Describe names the field's type for a message, in the plural.
	Describe() string
}

// Path leads from a column to a field in it.
type Path[F Field[F]] []F

func (p Path[F]) String() string {
	var names []string
	for _, field := range p {
		names = append(names, field.Name())
	}
	return strings.Join(names, ".")
}

// Last returns the field that the path leads to.
func (p Path[F]) Last() F { return p[len(p)-1] }

// Chosen is a requested column with its path in the schema.
type Chosen[F Field[F]] struct {
	Want
	Path Path[F]
}

// Choose finds the requested columns, and skips an optional one that is missing or unusable. The error is a *table.ColumnError.
func Choose[F Field[F]](file string, top []F, columns table.Columns) (chosen []Chosen[F], err error) {
	for _, want := range Wants(columns) {
		path, problem := resolve(top, want.Name)
		if problem == "" && !path.Last().Suits(want.Role, columns.Kind) {
			problem = fmt.Sprintf("column %q holds %s, not %s", path, path.Last().Describe(), want.Role.Wanted(columns.Kind))
		}
		switch {
		case problem == "":
			chosen = append(chosen, Chosen[F]{want, path})
		case want.IsOptional:
		case problem == sameName:
			return nil, &table.ColumnError{File: file, Problem: fmt.Sprintf("%s: %q; rename one", problem, want.Name)}
		case needsKey(top, want.Name):
			hint := "a dotted path cannot name the key of a map, so store the maps as structs and name one of their fields"
			return nil, &table.ColumnError{File: file, Problem: problem, Hint: hint}
		default:
			return nil, columnError(file, top, want.Role, columns.Kind, problem)
		}
	}
	return chosen, nil
}

// needsKey reports whether a dotted name leads to or through maps.
func needsKey[F Field[F]](top []F, name string) bool {
	for end := len(name); end > 0; end = strings.LastIndexByte(name[:end], '.') {
		if path, problem := resolve(top, name[:end]); problem == "" {
			return path.Last().HoldsMaps()
		}
	}
	return false
}

// columnError returns the error for a problem, with the columns that could be used in the role instead.
func columnError[F Field[F]](file string, top []F, role Role, kind table.Kind, problem string) *table.ColumnError {
	const maxSuitable = 100
	var suitable []string
	var visit func(above Path[F], fields []F)
	visit = func(above Path[F], fields []F) {
		for _, field := range fields {
			path := append(slices.Clip(above), field)
			if !field.Suits(role, kind) {
				visit(path, field.Inside())
			} else if len(suitable) < maxSuitable {
				suitable = append(suitable, path.String())
			}
		}
	}
	visit(nil, top)
	suitable = slices.DeleteFunc(suitable, func(name string) bool {
		_, problem := resolve(top, name)
		return problem != ""
	})
	return role.ColumnError(file, problem, kind, suitable, nil)
}

const sameName = "two columns have the same name"

// resolve finds a column by its exact name, or else in any letter case.
func resolve[F Field[F]](top []F, name string) (path Path[F], problem string) {
	found := find(top, name, func(a, b string) bool { return a == b })
	if len(found) > 1 && len(found[0]) == len(found[1]) {
		return nil, sameName
	}
	if len(found) == 0 {
		found = find(top, name, strings.EqualFold)
		if len(found) > 1 {
			return nil, fmt.Sprintf("%q could be column %q or %q", name, found[0], found[1])
		}
	}
	if len(found) == 0 {
		return nil, fmt.Sprintf(table.NoColumn+" %q", name)
	}
	return found[0], ""
}

// find returns every field that a dotted name can mean. Fields whose own name contains the dots come first.
func find[F Field[F]](fields []F, name string, equal func(a, b string) bool) (found []Path[F]) {
	for _, field := range fields {
		if equal(field.Name(), name) {
			found = append(found, Path[F]{field})
		}
	}
	for dot := range len(name) {
		if name[dot] != '.' {
			continue
		}
		for _, field := range fields {
			if !equal(field.Name(), name[:dot]) {
				continue
			}
			for _, rest := range find(field.Inside(), name[dot+1:], equal) {
				found = append(found, append(Path[F]{field}, rest...))
			}
		}
	}
	return found
}

package cell

import (
	"fmt"
	"strings"

	"github.com/neardup/neardup/internal/format/table"
)

// Role is the use that a column is put to.
type Role int

// The roles, in the order in which a row's fields are read: the id comes first
// so that a bad row still has one.
const (
	ID Role = iota
	Value
	RankBy
	// Roles is the number of roles.
	Roles
)

// Names returns the column asked for in each role.
func Names(columns table.Columns) [Roles]string {
	return [Roles]string{ID: columns.ID, Value: columns.Value, RankBy: columns.Rank}
}

// Flag is the command-line flag that names the role's column.
func (r Role) Flag() string {
	return [Roles]string{ID: "--id-column", Value: "--column", RankBy: "--keep"}[r]
}

// Wanted says what the role's column must hold.
func (r Role) Wanted(kind table.Kind) string {
	switch {
	case r == ID:
		return "text or numbers"
	case r == RankBy:
		return "numbers or dates"
	case kind == table.Vector:
		return "lists of numbers"
	case kind == table.Bits:
		return "64-bit integers or hex text"
	}
	return "text"
}

// Remedy tells the user which columns would do in the role.
func (r Role) Remedy(kind table.Kind, suitable, all []string) string {
	if len(suitable) == 0 {
		return fmt.Sprintf("%s needs a column of %s, and there is none among %s", r.Flag(), r.Wanted(kind), List(all))
	}
	return fmt.Sprintf("give %s one of %s", r.Flag(), List(suitable))
}

// List quotes the first few names.
func List(names []string) string {
	const shown = 20
	if len(names) == 0 {
		return "no columns"
	}
	var quoted []string
	for _, name := range names[:min(len(names), shown)] {
		quoted = append(quoted, Excerpt([]byte(name)))
	}
	if len(names) > shown {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-shown))
	}
	return strings.Join(quoted, ", ")
}

package cell

import (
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

// RolesByImportance is the order in which faults of columns are reported.
var RolesByImportance = []Role{Value, ID, RankBy}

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
		return "64-bit integers, bytes or hex text"
	}
	return "text"
}

// ColumnError returns the error for a problem with the role's column.
func (r Role) ColumnError(file, problem string, kind table.Kind, suitable, all []string) *table.ColumnError {
	return &table.ColumnError{File: file, Problem: problem, Flag: r.Flag(), Wanted: r.Wanted(kind), Suitable: suitable, All: all}
}

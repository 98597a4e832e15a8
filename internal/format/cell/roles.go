package cell

import (
	"slices"

	"github.com/neardup/neardup/internal/format/table"
)

// Role is what a column is used for. It is unrelated to the roles of a chat.
type Role int

// The roles.
const (
	Value Role = iota
	ID
	RankBy
	Within
)

// Want is a requested column.
type Want struct {
	Name string
	Role Role
	// Column is the index among the compared columns.
	Column int
	// IsOptional is set if a file may lack the column, or have an unusable one.
	IsOptional bool
}

// Wants lists the requested columns, in the order in which their errors are reported.
func Wants(columns table.Columns) (wants []Want) {
	for number, name := range columns.Values() {
		wants = append(wants, Want{Name: name, Role: Value, Column: number})
	}
	others := []Want{{Name: columns.ID, Role: ID, IsOptional: columns.IDOptional}, {Name: columns.Rank, Role: RankBy}, {Name: columns.Within, Role: Within}}
	return append(wants, slices.DeleteFunc(others, func(w Want) bool { return w.Name == "" })...)
}

// Flag is the command-line flag that names the role's column.
func (r Role) Flag() string {
	return [...]string{Value: "--column", ID: "--id-column", RankBy: "--keep", Within: "--within"}[r]
}

// TakesAnyValue reports whether the role's column may hold single values of any type.
func (r Role) TakesAnyValue(kind table.Kind) bool {
	return r == ID || r == Within || r == Value && kind == table.Key
}

// Wanted describes, for a message, what the role's column must hold.
func (r Role) Wanted(kind table.Kind) string {
	switch {
	case r.TakesAnyValue(kind):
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

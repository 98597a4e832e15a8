package cell

import (
	"slices"

	"github.com/neardup/neardup/internal/fields"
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
	// Key is that of the field to which a compared column is added, and Expression is as in table.Part.
	Key        fields.Key
	Expression int
	// IsJoined is set if + joins the column with others.
	IsJoined bool
	// IsOptional is set if a file may lack the column, or have an unusable one.
	IsOptional bool
}

// Wants lists the requested columns, in the order in which their errors are reported.
func Wants(columns table.Columns) (wants []Want) {
	parts := columns.AllParts()
	for _, part := range parts {
		want := Want{Name: part.Name, Role: Value, Key: fields.Key{Column: part.Slot, Role: part.Role}, Expression: part.Expression}
		want.IsJoined = slices.ContainsFunc(parts, func(other table.Part) bool { return other.Expression == part.Expression && other != part })
		// If only one role is compared, plain text gets that role, so that a question can be a duplicate of a chat that asks it.
		if len(columns.Roles) == 1 && len(columns.More) == 0 && part.Role == "" {
			want.Key.Role = columns.Roles[0]
		}
		wants = append(wants, want)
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

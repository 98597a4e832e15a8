package table

import (
	"regexp"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/format/chat"
)

// Part is one column of a column expression, which has the form [ROLE=]COLUMN[+COLUMN…].
type Part struct {
	Name string `json:"name"`
	// Expression is the index of the expression among the compared columns.
	Expression int `json:"expression"`
	// Slot and Role are the key of the field that the column's text is added to. All expressions with a
	// role share one slot, so that together they compare with one column of chats.
	Slot int    `json:"slot"`
	Role string `json:"role,omitempty"`
}

var rolePrefix = regexp.MustCompile(`^[\pL_][\pL\d_-]*=`)

// Expand returns the parts of some expressions, or nil if each is just a column.
// isColumn, unless nil, says whether the file has a column whose own name contains + or =, which then wins.
func Expand(expressions []string, isColumn func(name string) bool) (parts []Part) {
	if isColumn == nil {
		isColumn = func(string) bool { return false }
	}
	slots, roleSlot, hasExpression := 0, -1, false
	for number, expression := range expressions {
		role, names := split(expression, isColumn)
		hasExpression = hasExpression || role != "" || len(names) > 1
		slot := slots
		if role != "" && roleSlot >= 0 {
			slot = roleSlot
		} else if slots++; role != "" {
			roleSlot = slot
		}
		for _, name := range names {
			parts = append(parts, Part{Name: name, Expression: number, Slot: slot, Role: role})
		}
	}
	if !hasExpression {
		return nil
	}
	return parts
}

func split(expression string, isColumn func(string) bool) (role string, names []string) {
	if !strings.ContainsAny(expression, "+=") || isColumn(expression) {
		return "", []string{expression}
	}
	prefix := rolePrefix.FindString(expression)
	rest := expression[len(prefix):]
	if names = strings.Split(rest, "+"); prefix != "" && len(names) > 1 && isColumn(rest) {
		names = []string{rest}
	}
	if slices.Contains(names, "") {
		return "", []string{expression} // the error for a missing column then shows it whole
	}
	return chat.CommonRole(strings.TrimSuffix(prefix, "=")), names
}

// Slots names the slots of some expressions. The slot of those with roles has no name.
func Slots(expressions []string) (names []string) {
	for _, part := range Expand(expressions, nil) {
		if part.Slot == len(names) && part.Role == "" {
			names = append(names, expressions[part.Expression])
		} else if part.Slot == len(names) {
			names = append(names, "")
		}
	}
	if names == nil {
		return expressions
	}
	return names
}

// AllParts returns the columns to read for Value and More.
func (c Columns) AllParts() (parts []Part) {
	if c.Parts != nil {
		return c.Parts
	}
	for number, name := range c.Values() {
		parts = append(parts, Part{Name: name, Expression: number, Slot: number})
	}
	return parts
}

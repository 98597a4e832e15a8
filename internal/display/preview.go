package display

import (
	"strings"

	"github.com/neardup/neardup/internal/fields"
)

// Preview returns the start of each of a row's first fields, on one line of about the given number of characters.
func Preview(value []byte, columns []string, characters int) string {
	const maxFields = 4
	if len(columns) == 1 && fields.IsPlain(value) {
		return Start(string(value), characters)
	}
	all := fields.Pairs(value, value)
	shown := all[:min(len(all), maxFields)]
	var parts []string
	for _, f := range shown {
		parts = append(parts, Start(f.Label(columns)+": "+string(f.A), characters/len(shown)))
	}
	return strings.Join(parts, " | ")
}

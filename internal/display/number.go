package display

import (
	"fmt"
	"strings"

	"github.com/dustin/go-humanize"
)

// Count returns "1 row" or "1,200 rows".
func Count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(int64(n)) + " " + noun
}

// Percent formats part as a percentage of whole, which may be 0.
func Percent(part, whole int64) string {
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(max(whole, 1)))
}

// Some lists the first three names, and says how many others there are.
func Some(names []string) string {
	const shown = 3
	listed := strings.Join(names[:min(shown, len(names))], ", ")
	if len(names) > shown {
		listed += " and " + Count(len(names)-shown, "other")
	}
	return listed
}

package corpus

import (
	"math"
	"testing"

	"github.com/neardup/neardup/internal/format/table"
)

func TestRanksOrderNumbersExactlyAndNullsLast(t *testing.T) {
	ascending := []table.Number{
		table.Float(math.Inf(-1)), table.Int(-1<<53 - 1), table.Int(-1 << 53), table.Float(-0.5), table.Int(0),
		table.Int(1 << 53), table.Int(1<<53 + 1), table.Uint(math.MaxUint64), table.Float(math.Inf(1)),
	}
	// The second row comes first in position, so a tie would make it the better one.
	isBetter := func(rule string, a, b table.Number) bool {
		return Ranked{1, Keep{Rule: rule}.Rank(nil, a)}.Compare(Ranked{0, Keep{Rule: rule}.Rank(nil, b)}) < 0
	}
	for i, n := range ascending {
		if !isBetter("min", n, table.Number{}) || !isBetter("max", n, table.Number{}) {
			t.Errorf("%v is no better than a null", n)
		}
		if i > 0 && (!isBetter("min", ascending[i-1], n) || !isBetter("max", n, ascending[i-1])) {
			t.Errorf("%v does not follow %v", n, ascending[i-1])
		}
	}
}

func TestTheNearestHiveFolderGivesTheValue(t *testing.T) {
	for path, want := range map[string]string{
		"lang=de/LANG=e%6E/day=1/a.csv": "en", "lang=100%/a.csv": "100%", "lang=__HIVE_DEFAULT_PARTITION__/a.csv": "", "slang=de/lang=de.csv": "none",
	} {
		if got, found := PartitionValue(path, "lang"); found != (want != "none") || found && got != want {
			t.Errorf("%s gives %q, %v", path, got, found)
		}
	}
}

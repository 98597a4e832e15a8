package job

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/neardup/neardup/internal/format/table"
)

// Keep says which of two duplicates is the better.
type Keep struct {
	// Rule is first, longest, max or min.
	Rule   string
	Column string
}

// ParseKeep reads the value of --keep.
func ParseKeep(text string) (Keep, error) {
	rule, column, hasColumn := strings.Cut(text, ":")
	if !hasColumn && (rule == "first" || rule == "longest") || column != "" && (rule == "max" || rule == "min") {
		return Keep{Rule: rule, Column: column}, nil
	}
	return Keep{}, fmt.Errorf("--keep is first, longest, max:COLUMN or min:COLUMN, not %q", text)
}

// Rank orders rows: the lower is the better, and ties go by position. A reference
// has the zero Rank and an early position, so it comes first.
type Rank struct{ High, Low uint64 }

// Compare orders two documents from better to worse.
func Compare(rankA Rank, a Doc, rankB Rank, b Doc) int {
	switch {
	case rankA.High != rankB.High:
		return cmp.Compare(rankA.High, rankB.High)
	case rankA.Low != rankB.Low:
		return cmp.Compare(rankA.Low, rankB.Low)
	default:
		return cmp.Compare(a, b)
	}
}

// IsPosition reports whether all ranks are zero.
func (k Keep) IsPosition() bool { return k.Rule == "first" }

// Rank ranks a row. A null in the column ranks last.
func (k Keep) Rank(row *table.Row) Rank {
	const sign = 1 << 63
	switch {
	case k.IsPosition():
		return Rank{}
	case k.Rule == "longest":
		return Rank{High: ^uint64(utf8.RuneCount(row.Value))}
	case !row.Rank.Valid:
		return Rank{math.MaxUint64, math.MaxUint64}
	}
	ascending := Rank{math.Float64bits(math.Abs(row.Rank.Nearest)) | sign, uint64(row.Rank.Rest) ^ sign}
	if row.Rank.Nearest < 0 {
		ascending.High = ^ascending.High
	}
	if k.Rule == "max" {
		return Rank{^ascending.High, ^ascending.Low}
	}
	return ascending
}

package corpus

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

// Ranked is a document and how good it is.
type Ranked struct {
	Doc  Doc
	Rank Rank
}

// Compare orders documents from better to worse.
func (r Ranked) Compare(other Ranked) int {
	switch {
	case r.Rank.High != other.Rank.High:
		return cmp.Compare(r.Rank.High, other.Rank.High)
	case r.Rank.Low != other.Rank.Low:
		return cmp.Compare(r.Rank.Low, other.Rank.Low)
	default:
		return cmp.Compare(r.Doc, other.Doc)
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

package corpus

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
)

// Keep is the rule of --keep, which says which of two duplicates to keep.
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

// Rank orders rows from best to worst, and ties are broken by position. A reference has the zero Rank and an early
// position, so it comes before every input.
type Rank struct{ High, Low uint64 }

// Ranked is a document with its rank.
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

// IsPosition reports whether position alone decides, so that all ranks are zero.
func (k Keep) IsPosition() bool { return k.Rule == "first" }

// Rank ranks a row by the length of its value, or by the number in the rule's column. A null ranks last.
func (k Keep) Rank(value []byte, number table.Number) Rank {
	const sign = 1 << 63
	switch {
	case k.IsPosition():
		return Rank{}
	case k.Rule == "longest":
		characters := 0
		for _, text := range fields.Each(value) {
			characters += utf8.RuneCount(text)
		}
		return Rank{High: ^uint64(characters)}
	case !number.Valid:
		return Rank{math.MaxUint64, math.MaxUint64}
	}
	ascending := Rank{math.Float64bits(math.Abs(number.Nearest)) | sign, uint64(number.Rest) ^ sign}
	if number.Nearest < 0 {
		ascending.High = ^ascending.High
	}
	if k.Rule == "max" {
		return Rank{^ascending.High, ^ascending.Low}
	}
	return ascending
}

// String is the inverse of ParseKeep.
func (k Keep) String() string {
	if k.Column == "" {
		return k.Rule
	}
	return k.Rule + ":" + k.Column
}

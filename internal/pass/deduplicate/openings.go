package deduplicate

import (
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/warning"
	"github.com/neardup/neardup/shingle"
)

// warnOfSharedOpenings looks for different questions on one passage, and for different replies to one long history.
// Such rows are similar as a whole, although the part that a model learns from is entirely different.
func (p *page) warnOfSharedOpenings(log *warning.Log) {
	const minPairs = 3
	count, inChats := 0, false
	for _, pair := range p.Examples.sample {
		pairs := fields.Pairs(pair[0], pair[1])
		if at := slices.IndexFunc(pairs, func(f fields.Pair) bool { return differInLastPart(string(f.A), string(f.B)) }); at >= 0 {
			count++
			inChats = inChats || pairs[at].Role != "" && p.Compared.Slots()[0] != ""
		}
	}
	if count < minPairs || !isPattern(count, len(p.Examples.sample)) {
		return
	}
	kind, exactly := warning.SharedOpening, "--threshold 1"
	if p.Spec.IsDistance() {
		exactly = "--max-distance 0"
	}
	if apart := joinedColumns(p.Compared.Names()); apart != "" {
		kind = kind.WithRemedy("compare the joined columns separately, with " + apart + ", or run again with " + exactly)
	} else if inChats {
		kind = kind.WithRemedy("to remove only the chats that are equal throughout, run again with " + exactly)
	}
	log.Warnf(kind, "%d of a sample of %s share a long opening with their twins, but differ in their whole last question or turn",
		count, display.Count(len(p.Examples.sample), "removed row"))
}

// joinedColumns returns the flags that compare each column of some expressions by itself, or "" if none joins any.
func joinedColumns(expressions []string) string {
	parts := table.Expand(expressions, nil)
	var flags []string
	for i := 0; i < len(parts) && len(parts) > len(expressions); i++ {
		flags = append(flags, "--column "+parts[i].Name)
	}
	return strings.Join(flags, " ")
}

// differInLastPart reports whether two texts are equal up to the end of a line or a sentence, and then each has
// several words of its own that have little in common with the other's.
func differInLastPart(a, b string) bool {
	const minOpeningBytes, minWords, maxShared = 200, 3, 0.3
	common := 0
	for common < min(len(a), len(b)) && a[common] == b[common] {
		common++
	}
	opening := strings.LastIndexByte(a[:common], '\n') + 1
	for _, stop := range []string{". ", "? ", "! ", "。", "？", "！"} {
		if at := strings.LastIndex(a[:common], stop); at >= 0 {
			opening = max(opening, at+len(stop))
		}
	}
	if opening < minOpeningBytes || 2*opening < max(len(a), len(b)) {
		return false
	}
	// Pairs of words, because any two questions share some single ones.
	shingler, _ := shingle.NewVisible(shingle.Options{N: 2}) // the length is valid
	first := slices.Clone(shingler.Hashes([]byte(a[opening:])))
	second := shingler.Hashes([]byte(b[opening:]))
	if min(len(first), len(second)) < minWords-1 {
		return false
	}
	// Measured against the shorter one, so that a row that only goes on for longer does not count.
	if len(second) < len(first) {
		first, second = second, first
	}
	inLonger := map[uint64]bool{}
	for _, hash := range second {
		inLonger[hash] = true
	}
	shared := 0
	for _, hash := range first {
		if inLonger[hash] {
			shared++
		}
	}
	return float64(shared) <= maxShared*float64(len(first))
}

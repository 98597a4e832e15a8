package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
)

const pairsInRange, pairsInFile, filesWithPairs = 4, 2, 3

// pairGroup is a range of scores or a file, with some of the Removed rows in it.
type pairGroup struct {
	Label       string
	Removed, Of int64
	Pairs       []*pairExample

	wanted int
	// first, unless empty, holds the candidates for the first pair.
	first, candidates []output.Removal
}

// rangeLabel names the scores in the bins from first up to end. It is empty if they can hold none.
func rangeLabel(spec metric.Spec, first, end int) string {
	if first == output.ScoreBins {
		return fmt.Sprintf("exactly %g", spec.Identical())
	}
	span := spec.Identical() - spec.Limit
	from, to := spec.Limit+span*float64(first)/output.ScoreBins, spec.Limit+span*float64(end)/output.ScoreBins
	if spec.Name == metric.Hamming || spec.Name == metric.SimHash { // whole bits, from the most to the fewest
		from, to = math.Floor(from+1e-9), math.Floor(to+1e-9)+1
		if from == to {
			return fmt.Sprint(from)
		} else if from < to {
			return ""
		}
	}
	if span == 0 {
		return ""
	}
	return fmt.Sprintf("%.4g to %.4g", from, to)
}

func groupByRange(c Content) (groups []*pairGroup) {
	for i, sample := range c.Overview.ByRange {
		first := i * output.BinsInRange
		end := min(first+output.BinsInRange, len(c.Overview.Scores))
		group := &pairGroup{Label: rangeLabel(c.Spec, first, end), Of: c.Summary.Removed, wanted: pairsInRange, candidates: slices.Concat(sample.Random, sample.Earliest)}
		for _, count := range c.Overview.Scores[first:end] {
			group.Removed += count
		}
		if i == 0 {
			group.first = c.Overview.Nearest[:min(int(sample.Count), len(c.Overview.Nearest))]
		}
		if first == output.ScoreBins && len(groups) > 0 {
			group.wanted /= 2 // copies say little about a threshold
		}
		if group.Removed > 0 {
			groups = append(groups, group)
		}
	}
	return groups
}

func groupByFile(c Content) (groups []*pairGroup) {
	if len(c.Files) < 2 {
		return nil
	}
	for _, number := range slices.Sorted(maps.Keys(c.Overview.ByFile)) {
		file, sample := c.Files[number-c.Index.FirstInputFile()], c.Overview.ByFile[number]
		total := file.Total()
		groups = append(groups, &pairGroup{
			Label: file.Name, Removed: total.Documents - total.Kept, Of: total.Documents,
			wanted: pairsInFile, candidates: slices.Concat(sample.Random, sample.Earliest),
		})
	}
	slices.SortStableFunc(groups, func(a, b *pairGroup) int { return cmp.Compare(b.Removed, a.Removed) })
	return groups[:min(len(groups), filesWithPairs)]
}

// chooser picks pairs that are cheap to read, from as many files as the budget allows.
type chooser struct {
	*reader
	withText bool
	shown    map[output.Removal]bool
	// These count the pairs by the file of their removed row, and by their twin.
	fromFile map[string]int
	ofTwin   map[output.Place]int
}

// choosePairs gives every group a pair before any gets a second, so that none is left with no budget.
func choosePairs(r *reader, byRange, byFile []*pairGroup, withText bool) {
	c := chooser{reader: r, withText: withText, shown: map[output.Removal]bool{}, fromFile: map[string]int{}, ofTwin: map[output.Place]int{}}
	groups := slices.Concat(byFile, byRange)
	for round := range pairsInRange {
		for i, group := range groups {
			if round < group.wanted {
				c.addPair(group, r.budget/int64(len(groups)-i))
			}
		}
	}
	for _, group := range groups {
		slices.SortStableFunc(group.Pairs, func(a, b *pairExample) int { return r.spec.Compare(b.Score, a.Score) })
	}
}

// addPair may spend more than its share only on a group's first pair, which is listed even if it cannot be read.
func (c *chooser) addPair(group *pairGroup, share int64) {
	isFirst := len(group.Pairs) == 0
	candidates := slices.DeleteFunc(slices.Clone(group.candidates), func(r output.Removal) bool {
		return slices.ContainsFunc(group.Pairs, func(p *pairExample) bool { return p.Removal == r })
	})
	if affordable := slices.IndexFunc(group.first, func(r output.Removal) bool { return c.cost(r) <= share }); isFirst && affordable >= 0 {
		candidates = group.first[affordable:][:1]
	}
	if len(candidates) == 0 {
		return
	}
	// Among equals the first is taken, and their order is random.
	best := slices.MinFunc(candidates, func(a, b output.Removal) int {
		return cmp.Or(
			cmp.Compare(max(c.cost(a), share), max(c.cost(b), share)),
			cmp.Compare(c.staleness(a), c.staleness(b)),
			cmp.Compare(c.cost(a), c.cost(b)),
		)
	})
	if !isFirst && c.cost(best) > share {
		return
	}
	group.Pairs = append(group.Pairs, &pairExample{Removal: best, isRead: c.withText && c.want(best.Row, best.Twin)})
	c.shown[best] = true
	c.fromFile[best.Row.File]++
	c.ofTwin[best.Twin.Place]++
}

func (c *chooser) cost(r output.Removal) int64 {
	if !c.withText {
		return 0
	}
	_, extra := c.costs(r.Row, r.Twin)
	return extra
}

// staleness says how little a pair would add to those that are shown.
func (c *chooser) staleness(r output.Removal) int {
	if c.shown[r] {
		return math.MaxInt
	}
	return c.fromFile[r.Row.File] + c.ofTwin[r.Twin.Place]
}

package deduplicate

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/report"
)

const pairsInRange, pairsInFile, filesWithPairs = 4, 2, 3

// pairList holds example pairs for one range of scores or one file, in which Removed rows out of Of were removed.
type pairList struct {
	Label       string
	Removed, Of int64
	Pairs       []*pairExample

	wanted int
	// first, unless empty, holds the candidates for the first pair.
	first, candidates []removal
}

// rangeLabel describes the scores in the bins from first up to end. It is empty if no score can fall into them.
func rangeLabel(spec metric.Spec, first, end int) string {
	if first == scoreBins {
		return fmt.Sprintf("exactly %g", spec.Identical())
	}
	span := spec.Identical() - spec.Limit
	from, to := spec.Limit+span*float64(first)/scoreBins, spec.Limit+span*float64(end)/scoreBins
	if spec.Name == metric.Hamming || spec.Name == metric.SimHash { // whole bits, in descending order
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

func (p *page) pairsByRange() (lists []*pairList) {
	for i, sample := range p.overview.ByRange {
		first := i * binsInRange
		end := min(first+binsInRange, len(p.overview.Scores))
		list := &pairList{Label: rangeLabel(p.Spec, first, end), Of: p.Summary.Removed, wanted: pairsInRange, candidates: slices.Concat(sample.Random, sample.Earliest)}
		for _, count := range p.overview.Scores[first:end] {
			list.Removed += count
		}
		if i == 0 {
			list.first = p.overview.Nearest[:min(int(sample.Count), len(p.overview.Nearest))]
		}
		if first == scoreBins && len(lists) > 0 {
			list.wanted /= 2 // copies say little about a threshold
		}
		if list.Removed > 0 {
			lists = append(lists, list)
		}
	}
	return lists
}

func (p *page) pairsByFile() (lists []*pairList) {
	if len(p.Written.Manifest.Files) < 2 {
		return nil
	}
	for _, number := range slices.Sorted(maps.Keys(p.overview.ByFile)) {
		file, sample := p.Written.Manifest.Files[number-p.Signed.Index.FirstInputFile()], p.overview.ByFile[number]
		total := file.Total()
		lists = append(lists, &pairList{
			Label: file.Name, Removed: total.Documents - total.Kept, Of: total.Documents,
			wanted: pairsInFile, candidates: slices.Concat(sample.Random, sample.Earliest),
		})
	}
	slices.SortStableFunc(lists, func(a, b *pairList) int { return cmp.Compare(b.Removed, a.Removed) })
	return lists[:min(len(lists), filesWithPairs)]
}

// chooser picks pairs that are cheap to read, from as many files as the budget allows.
type chooser struct {
	*report.Reader
	withText bool
	shown    map[removal]bool
	// These count the chosen pairs by the file of the removed row, and by the twin.
	fromFile map[string]int
	ofTwin   map[output.Place]int
}

// choosePairs gives every list a pair before any gets a second, so that the first lists cannot use up the budget.
func choosePairs(r *report.Reader, spec metric.Spec, byRange, byFile []*pairList, withText bool) {
	c := chooser{Reader: r, withText: withText, shown: map[removal]bool{}, fromFile: map[string]int{}, ofTwin: map[output.Place]int{}}
	lists := slices.Concat(byFile, byRange)
	for round := range pairsInRange {
		for i, list := range lists {
			if round < list.wanted {
				c.addPair(list, r.Budget/int64(len(lists)-i))
			}
		}
	}
	for _, list := range lists {
		slices.SortStableFunc(list.Pairs, func(a, b *pairExample) int { return spec.Compare(b.Score, a.Score) })
	}
}

// addPair adds a pair that costs at most share. A list's first pair may cost more, and is listed even if its text cannot be read.
func (c *chooser) addPair(list *pairList, share int64) {
	isFirst := len(list.Pairs) == 0
	candidates := slices.DeleteFunc(slices.Clone(list.candidates), func(r removal) bool {
		return slices.ContainsFunc(list.Pairs, func(p *pairExample) bool { return p.removal == r })
	})
	if affordable := slices.IndexFunc(list.first, func(r removal) bool { return c.cost(r) <= share }); isFirst && affordable >= 0 {
		candidates = list.first[affordable:][:1]
	}
	if len(candidates) == 0 {
		return
	}
	// MinFunc takes the first of equal candidates, which are in random order.
	best := slices.MinFunc(candidates, func(a, b removal) int {
		return cmp.Or(
			cmp.Compare(max(c.cost(a), share), max(c.cost(b), share)),
			cmp.Compare(c.redundancy(a), c.redundancy(b)),
			cmp.Compare(c.cost(a), c.cost(b)),
		)
	})
	if !isFirst && c.cost(best) > share {
		return
	}
	list.Pairs = append(list.Pairs, &pairExample{removal: best, isRead: c.withText && c.Want(best.Row, best.Twin)})
	c.shown[best] = true
	c.fromFile[best.Row.File]++
	c.ofTwin[best.Twin.Place]++
}

func (c *chooser) cost(r removal) int64 {
	if !c.withText {
		return 0
	}
	_, extra := c.Cost(r.Row, r.Twin)
	return extra
}

// redundancy is higher the more a pair resembles those that are already chosen.
func (c *chooser) redundancy(r removal) int {
	if c.shown[r] {
		return math.MaxInt
	}
	return c.fromFile[r.Row.File] + c.ofTwin[r.Twin.Place]
}

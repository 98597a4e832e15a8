package output

import (
	"cmp"
	"math/bits"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/numeric/portable"
)

const (
	// ScoreBins divide the scores from the limit to that of a copy, which has one more bin to itself.
	ScoreBins = 20

	mostClusters = 10
	mostRemovals = 300
	mostEarliest = 50
	// Only the first files offer removals. A hash decides what is in them, so they are a fair sample.
	sampledFiles = 32
	mostIDBytes  = 200
)

// Overview is what the report shows of the clusters. Its size is bounded.
type Overview struct {
	Scores [ScoreBins + 1]int64
	// Sizes[i] counts the clusters of more than 2^i members, up to 2^(i+1).
	Sizes   [48]int64
	Largest []Cluster
	// Nearest holds the removals nearest the limit, the nearest first.
	Nearest []Removal
	// Random is a sample of all removals. Earliest holds those whose rows come first, which are cheap to read together.
	Random, Earliest []Removal

	spec    metric.Spec
	sampled bool
}

// Example is a row that the report may show.
type Example struct {
	Place
	Split      int
	RowInSplit uint32
	ValueBytes int64
}

// Cluster describes a cluster by one of its kept rows.
type Cluster struct {
	Number        int64
	Size, Removed int64
	// Copies counts the removed rows that the metric cannot tell from their twins.
	Copies int64
	Kept   Example
}

// Removal is a removed row and its twin.
type Removal struct {
	Row, Twin Example
	Score     float64
}

// NewOverview returns an empty overview of one file of clusters.
func NewOverview(spec metric.Spec, file int) *Overview {
	return &Overview{spec: spec, sampled: file < sampledFiles}
}

// AddRemoval counts a removal that has a score.
func (o *Overview) AddRemoval(r Removal) {
	bin := ScoreBins
	if r.Score != o.spec.Identical() {
		// The small term keeps a score on a bin's edge, such as 0.85, from rounding into the bin below.
		share := (r.Score-o.spec.Limit)/(o.spec.Identical()-o.spec.Limit) + 1e-9
		bin = min(max(int(share*ScoreBins), 0), ScoreBins-1)
	}
	o.Scores[bin]++
	if o.sampled {
		r.Row.shortenID()
		r.Twin.shortenID()
		o.Nearest = keepBest(o.Nearest, r, mostRemovals, o.byNearness)
		o.Random = keepBest(o.Random, r, mostRemovals, byHash)
		o.Earliest = keepBest(o.Earliest, r, mostEarliest, byLaterRow)
	}
}

// AddCluster counts a cluster.
func (o *Overview) AddCluster(c Cluster) {
	o.Sizes[bits.Len(uint(c.Size-1))-1]++
	c.Kept.shortenID()
	o.Largest = keepBest(o.Largest, c, mostClusters, bySize)
}

// keepBest inserts an item in a sorted list of at most so many.
func keepBest[T any](best []T, item T, most int, compare func(a, b T) int) []T {
	if len(best) == most && compare(item, best[most-1]) >= 0 {
		return best
	}
	at, _ := slices.BinarySearchFunc(best, item, compare)
	return slices.Insert(best[:min(len(best), most-1)], at, item)
}

func bySize(a, b Cluster) int {
	return cmp.Or(cmp.Compare(b.Size, a.Size), cmp.Compare(a.Number, b.Number))
}

func byPosition(a, b Example) int {
	return cmp.Or(cmp.Compare(a.Split, b.Split), cmp.Compare(a.Row, b.Row))
}

func (o *Overview) byNearness(a, b Removal) int {
	return cmp.Or(o.spec.Compare(b.Score, a.Score), byPosition(a.Row, b.Row))
}

func byHash(a, b Removal) int {
	hash := func(e Example) uint64 { return portable.Mix(uint64(e.Row)<<32 ^ uint64(e.ValueBytes)) }
	return cmp.Or(cmp.Compare(hash(a.Row), hash(b.Row)), byPosition(a.Row, b.Row))
}

func byLaterRow(a, b Removal) int {
	later := func(r Removal) Example {
		if byPosition(r.Row, r.Twin) < 0 {
			return r.Twin
		}
		return r.Row
	}
	return cmp.Or(byPosition(later(a), later(b)), byPosition(a.Row, b.Row))
}

func (e *Example) shortenID() {
	if len(e.ID) > mostIDBytes {
		e.ID = strings.ToValidUTF8(e.ID[:mostIDBytes-len("…")], "") + "…"
	}
}

// MergeOverviews joins the overviews of all files.
func MergeOverviews(spec metric.Spec, parts map[int]Overview) *Overview {
	whole := NewOverview(spec, 0)
	for _, part := range parts {
		for i, count := range part.Scores {
			whole.Scores[i] += count
		}
		for i, count := range part.Sizes {
			whole.Sizes[i] += count
		}
		whole.Largest = mergeBest(whole.Largest, part.Largest, mostClusters, bySize)
		whole.Nearest = mergeBest(whole.Nearest, part.Nearest, mostRemovals, whole.byNearness)
		whole.Random = mergeBest(whole.Random, part.Random, mostRemovals, byHash)
		whole.Earliest = mergeBest(whole.Earliest, part.Earliest, mostEarliest, byLaterRow)
	}
	return whole
}

func mergeBest[T any](best, others []T, most int, compare func(a, b T) int) []T {
	for _, item := range others {
		best = keepBest(best, item, most, compare)
	}
	return best
}

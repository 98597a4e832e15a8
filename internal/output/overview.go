package output

import (
	"cmp"
	"math/bits"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/metric"
)

const (
	// ScoreBins divide the scores from the limit to that of a copy, which has one more bin to itself.
	ScoreBins = 20

	mostClusters = 10
	mostRemovals = 300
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
	Kept          Example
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
		o.Nearest = append(o.Nearest, r)
	}
	if len(o.Nearest) >= 4*mostRemovals {
		o.Trim()
	}
}

// AddCluster counts a cluster.
func (o *Overview) AddCluster(c Cluster) {
	o.Sizes[bits.Len(uint(c.Size-1))-1]++
	o.Largest = append(o.Largest, c)
	if len(o.Largest) >= 4*mostRemovals {
		o.Trim()
	}
}

// Trim orders the examples, and drops those past the bounds.
func (o *Overview) Trim() {
	slices.SortFunc(o.Largest, func(a, b Cluster) int { return cmp.Or(cmp.Compare(b.Size, a.Size), cmp.Compare(a.Number, b.Number)) })
	slices.SortFunc(o.Nearest, func(a, b Removal) int {
		return cmp.Or(o.spec.Compare(b.Score, a.Score), cmp.Compare(a.Row.Split, b.Row.Split), cmp.Compare(a.Row.Row, b.Row.Row))
	})
	o.Largest = o.Largest[:min(len(o.Largest), mostClusters)]
	o.Nearest = o.Nearest[:min(len(o.Nearest), mostRemovals)]
	for i := range o.Largest {
		o.Largest[i].Kept.shortenID()
	}
	for i := range o.Nearest {
		o.Nearest[i].Row.shortenID()
		o.Nearest[i].Twin.shortenID()
	}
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
		whole.Largest = append(whole.Largest, part.Largest...)
		whole.Nearest = append(whole.Nearest, part.Nearest...)
	}
	whole.Trim()
	return whole
}

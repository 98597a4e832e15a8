package output

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/metric"
)

const (
	// ScoreBins divide the scores from the limit to that of a copy, which has one more bin to itself.
	ScoreBins = 20
	// BinsInRange of them make a range, of which the report shows examples.
	BinsInRange = 5

	// leastUnequal is how many rows a large cluster takes that are not equal to their twins.
	leastUnequal = 20

	mostClusters = 10
	// These bound the Random removals of a sample: of all, of a range and of a file.
	mostRemovals, mostInRange, mostInFile = 300, 60, 12
	mostFiles                             = 20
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
	// LargeClusters each took many rows that are not equal to their twins. Unequal counts those rows, and MostUnequal took the most.
	LargeClusters, Unequal int64
	MostUnequal            []Cluster
	// Nearest holds the removals nearest the limit, the nearest first.
	Nearest []Removal
	All     Sample
	// ByRange goes from the limit to the copies. ByFile has the inputs that lost the most rows to twins, by number.
	ByRange [ScoreBins/BinsInRange + 1]Sample
	ByFile  map[int]*Sample

	spec    metric.Spec
	sampled bool
	// losses counts the removals of every file, even while ByFile has no room for it.
	losses map[int]int64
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
	return &Overview{spec: spec, sampled: file < sampledFiles, ByFile: map[int]*Sample{}, losses: map[int]int64{}}
}

// AddRemoval counts a removal that has a score, from the input of a number.
func (o *Overview) AddRemoval(r Removal, file int) {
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
		o.Nearest = keepBest(o.Nearest, r, mostInRange, o.byNearness)
		o.All.add(r, mostRemovals)
		o.ByRange[bin/BinsInRange].add(r, mostInRange)
		o.sampleOf(file).add(r, mostInFile)
		o.losses[file]++
		o.ByFile[file].Count = o.losses[file]
		if len(o.ByFile) > 50*mostFiles {
			o.DropMinorFiles()
		}
	}
}

func (o *Overview) sampleOf(file int) *Sample {
	if o.ByFile[file] == nil {
		o.ByFile[file] = new(Sample)
	}
	return o.ByFile[file]
}

// DropMinorFiles bounds ByFile. Call it once more when all removals have been added.
func (o *Overview) DropMinorFiles() {
	files := slices.SortedFunc(maps.Keys(o.ByFile), func(a, b int) int {
		return cmp.Or(cmp.Compare(o.ByFile[b].Count, o.ByFile[a].Count), cmp.Compare(a, b))
	})
	for _, file := range files[min(len(files), mostFiles):] {
		delete(o.ByFile, file)
	}
}

// AddCluster counts a cluster.
func (o *Overview) AddCluster(c Cluster) {
	o.Sizes[bits.Len(uint(c.Size-1))-1]++
	c.Kept.shortenID()
	if c.unequal() >= leastUnequal {
		o.LargeClusters++
		o.Unequal += c.unequal()
		o.MostUnequal = keepBest(o.MostUnequal, c, 1, byUnequal)
	}
	o.Largest = keepBest(o.Largest, c, mostClusters, bySize)
}

func bySize(a, b Cluster) int {
	return cmp.Or(cmp.Compare(b.Size, a.Size), cmp.Compare(a.Number, b.Number))
}

func (c Cluster) unequal() int64 { return c.Removed - c.Copies }

func byUnequal(a, b Cluster) int {
	return cmp.Or(cmp.Compare(b.unequal(), a.unequal()), cmp.Compare(a.Number, b.Number))
}

func byPosition(a, b Example) int {
	return cmp.Or(cmp.Compare(a.Split, b.Split), cmp.Compare(a.Row, b.Row))
}

func (o *Overview) byNearness(a, b Removal) int {
	return cmp.Or(o.spec.Compare(b.Score, a.Score), byPosition(a.Row, b.Row))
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
		whole.LargeClusters += part.LargeClusters
		whole.Unequal += part.Unequal
		whole.MostUnequal = mergeBest(whole.MostUnequal, part.MostUnequal, 1, byUnequal)
		whole.Largest = mergeBest(whole.Largest, part.Largest, mostClusters, bySize)
		whole.Nearest = mergeBest(whole.Nearest, part.Nearest, mostInRange, whole.byNearness)
		whole.All.merge(&part.All, mostRemovals)
		for i := range part.ByRange {
			whole.ByRange[i].merge(&part.ByRange[i], mostInRange)
		}
		for file, sample := range part.ByFile {
			whole.sampleOf(file).merge(sample, mostInFile)
		}
	}
	return whole
}

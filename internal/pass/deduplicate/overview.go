package deduplicate

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"

	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/report"
)

const (
	// scoreBins equal bins cover the scores from the threshold to that of equal values. Equal values have one more bin.
	scoreBins = 20
	// binsInRange bins make a range. The report shows examples from each range.
	binsInRange = 5

	// minUnequal is how many removed rows must differ from their twins for a cluster to count as large.
	minUnequal = 20

	maxClusters = 10
	// These limit the size of a sample: that of all removals, of one range, and of one input file.
	maxRemovals, maxInRange, maxInFile = 300, 60, 12
	maxFiles                           = 20
	// Only the first files of clusters/ are sampled. A hash assigns clusters to files, so the sample is still unbiased.
	sampledFiles = 32
)

// overview is what the report shows of the clusters. Its size is bounded.
type overview struct {
	Scores [scoreBins + 1]int64
	// Sizes[i] counts the clusters of more than 2^i members, up to 2^(i+1).
	Sizes   [48]int64
	Largest []clusterSummary
	// LargeClusters counts the large clusters, and Unequal their removed rows that differ from their twins. MostUnequal
	// holds the cluster with the most such rows.
	LargeClusters, Unequal int64
	MostUnequal            []clusterSummary
	// Nearest holds the removals whose scores are nearest to the threshold, the nearest first.
	Nearest []removal
	All     sample
	// ByRange is ordered from the threshold to equal values. ByFile has the input files with the most removals, by file number.
	ByRange [scoreBins/binsInRange + 1]sample
	ByFile  map[int]*sample

	spec    metric.Spec
	sampled bool
	// removedByFile counts the removals of every file, including those that were dropped from ByFile.
	removedByFile map[int]int64
}

// clusterSummary describes a cluster by one of its kept rows.
type clusterSummary struct {
	Number        int64
	Size, Removed int64
	// Copies counts the removed rows that the metric cannot distinguish from their twins.
	Copies int64
	Kept   report.Example
}

// removal is a removed row and its twin.
type removal struct {
	Row, Twin report.Example
	Score     float64
}

// newOverview returns an empty overview of one file of clusters.
func newOverview(spec metric.Spec, file int) *overview {
	return &overview{spec: spec, sampled: file < sampledFiles, ByFile: map[int]*sample{}, removedByFile: map[int]int64{}}
}

// addRemoval counts a removal that has a score. file is the number of the removed row's input file.
func (o *overview) addRemoval(r removal, file int) {
	bin := scoreBins
	if r.Score != o.spec.Identical() {
		// The small term keeps a score on a bin's edge, such as 0.85, from rounding into the bin below.
		share := (r.Score-o.spec.Limit)/(o.spec.Identical()-o.spec.Limit) + 1e-9
		bin = min(max(int(share*scoreBins), 0), scoreBins-1)
	}
	o.Scores[bin]++
	if o.sampled {
		r.Row.ShortenID()
		r.Twin.ShortenID()
		o.Nearest = report.KeepBest(o.Nearest, maxInRange, o.byNearness, r)
		o.All.add(r, maxRemovals)
		o.ByRange[bin/binsInRange].add(r, maxInRange)
		o.sampleOf(file).add(r, maxInFile)
		o.removedByFile[file]++
		o.ByFile[file].Count = o.removedByFile[file]
		if len(o.ByFile) > 50*maxFiles {
			o.keepTopFiles()
		}
	}
}

func (o *overview) sampleOf(file int) *sample {
	if o.ByFile[file] == nil {
		o.ByFile[file] = new(sample)
	}
	return o.ByFile[file]
}

// keepTopFiles limits ByFile to the files with the most removals. Call it once more after the last removal has been added.
func (o *overview) keepTopFiles() {
	files := slices.SortedFunc(maps.Keys(o.ByFile), func(a, b int) int {
		return cmp.Or(cmp.Compare(o.ByFile[b].Count, o.ByFile[a].Count), cmp.Compare(a, b))
	})
	for _, file := range files[min(len(files), maxFiles):] {
		delete(o.ByFile, file)
	}
}

// addCluster counts a cluster.
func (o *overview) addCluster(c clusterSummary) {
	o.Sizes[bits.Len(uint(c.Size-1))-1]++
	c.Kept.ShortenID()
	if c.unequal() >= minUnequal {
		o.LargeClusters++
		o.Unequal += c.unequal()
		o.MostUnequal = report.KeepBest(o.MostUnequal, 1, byUnequal, c)
	}
	o.Largest = report.KeepBest(o.Largest, maxClusters, bySize, c)
}

func bySize(a, b clusterSummary) int {
	return cmp.Or(cmp.Compare(b.Size, a.Size), cmp.Compare(a.Number, b.Number))
}

func (c clusterSummary) unequal() int64 { return c.Removed - c.Copies }

func byUnequal(a, b clusterSummary) int {
	return cmp.Or(cmp.Compare(b.unequal(), a.unequal()), cmp.Compare(a.Number, b.Number))
}

func byPosition(a, b report.Example) int {
	return cmp.Or(cmp.Compare(a.Split, b.Split), cmp.Compare(a.Row, b.Row))
}

func (o *overview) byNearness(a, b removal) int {
	return cmp.Or(o.spec.Compare(b.Score, a.Score), byPosition(a.Row, b.Row))
}

// mergeOverviews joins the overviews of all files.
func mergeOverviews(spec metric.Spec, parts map[int]overview) *overview {
	whole := newOverview(spec, 0)
	for _, part := range parts {
		for i, count := range part.Scores {
			whole.Scores[i] += count
		}
		for i, count := range part.Sizes {
			whole.Sizes[i] += count
		}
		whole.LargeClusters += part.LargeClusters
		whole.Unequal += part.Unequal
		whole.MostUnequal = report.KeepBest(whole.MostUnequal, 1, byUnequal, part.MostUnequal...)
		whole.Largest = report.KeepBest(whole.Largest, maxClusters, bySize, part.Largest...)
		whole.Nearest = report.KeepBest(whole.Nearest, maxInRange, whole.byNearness, part.Nearest...)
		whole.All.merge(&part.All, maxRemovals)
		for i := range part.ByRange {
			whole.ByRange[i].merge(&part.ByRange[i], maxInRange)
		}
		for file, sample := range part.ByFile {
			whole.sampleOf(file).merge(sample, maxInFile)
		}
	}
	return whole
}

// sample holds some of Count removals. Earliest holds those nearest to the start of the corpus, which are cheap to read together.
type sample struct {
	Count            int64
	Random, Earliest []removal
}

const randomForEarliest = 6

func (s *sample) add(r removal, limit int) {
	s.Count++
	s.Random = report.KeepBest(s.Random, limit, byHash, r)
	s.Earliest = report.KeepBest(s.Earliest, limit/randomForEarliest, byLaterRow, r)
}

func (s *sample) merge(other *sample, limit int) {
	s.Count += other.Count
	s.Random = report.KeepBest(s.Random, limit, byHash, other.Random...)
	s.Earliest = report.KeepBest(s.Earliest, limit/randomForEarliest, byLaterRow, other.Earliest...)
}

func byHash(a, b removal) int {
	hash := func(e report.Example) uint64 { return portable.Mix(uint64(e.Row)<<32 ^ uint64(e.ValueBytes)) }
	return cmp.Or(cmp.Compare(hash(a.Row), hash(b.Row)), byPosition(a.Row, b.Row))
}

func byLaterRow(a, b removal) int {
	later := func(r removal) report.Example {
		if byPosition(r.Row, r.Twin) < 0 {
			return r.Twin
		}
		return r.Row
	}
	return cmp.Or(byPosition(later(a), later(b)), byPosition(a.Row, b.Row))
}

package report

import (
	"context"
	"slices"
	"sync"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/output"
)

const (
	mostSampled, mostSampledBytes = 200, 32 << 10
	diffBytes, previewCharacters  = 2500, 240
)

// Examples are the rows that the report shows, and a sample of removals.
type Examples struct {
	ByRange, ByFile []*pairGroup
	Clusters        []clusterExample
	Items           []itemExample
	// Sample holds the values of removed rows and their twins, under a metric of words.
	Sample [][2][]byte
}

type clusterExample struct {
	output.Cluster
	Preview string
}

// wantSample marks as many removals as the budget allows, up to mostSampled.
func (r *reader) wantSample(overview *output.Overview) (sample []output.Removal) {
	for _, removal := range slices.Concat(overview.All.Earliest, overview.All.Random) {
		isShort := max(removal.Row.ValueBytes, removal.Twin.ValueBytes) <= mostSampledBytes
		if isShort && len(sample) < mostSampled && !slices.Contains(sample, removal) && r.want(removal.Row, removal.Twin) {
			sample = append(sample, removal)
		}
	}
	return sample
}

// ReadExamples reads the text of a few documents.
func ReadExamples(ctx context.Context, c Content) (chosen Examples, err error) {
	r := &reader{index: c.Index, spec: c.Spec, texts: map[int]map[uint32][]byte{}, spent: map[int]int64{}}
	withText := c.WithText && c.Spec.HasFields()
	r.budget = min(max(c.Summary.Bytes/readShare, 2*leastReadBytes), mostReadBytes)
	chosen.ByRange, chosen.ByFile = groupByRange(c), groupByFile(c)
	choosePairs(r, chosen.ByRange, chosen.ByFile, withText)
	r.budget += leastReadBytes / 2
	for _, cluster := range c.Overview.Largest {
		chosen.Clusters = append(chosen.Clusters, clusterExample{Cluster: cluster})
		if withText {
			r.want(cluster.Kept)
		}
	}
	chosen.Items = r.wantItems(c)
	var sample []output.Removal
	if c.Spec.Shingle == "word" {
		r.budget += leastReadBytes / 2
		sample = r.wantSample(c.Overview)
	}
	if err := r.read(ctx); err != nil {
		return chosen, err
	}
	if err := r.markItems(ctx, c, chosen.Items); err != nil {
		return chosen, err
	}
	for _, removal := range sample {
		chosen.Sample = append(chosen.Sample, [2][]byte{r.text(removal.Row), r.text(removal.Twin)})
	}
	var diffs sync.WaitGroup
	for _, group := range slices.Concat(chosen.ByRange, chosen.ByFile) {
		for _, pair := range group.Pairs {
			if pair.isRead {
				diffs.Go(func() { pair.show(r.text(pair.Twin), r.text(pair.Row), c.Compared.Names()) })
			}
		}
	}
	for i := range chosen.Clusters {
		if withText {
			chosen.Clusters[i].Preview = display.Preview(r.text(chosen.Clusters[i].Kept), c.Compared.Names(), previewCharacters)
		}
	}
	diffs.Wait()
	return chosen, nil
}

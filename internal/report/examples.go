package report

import (
	"bytes"
	"context"
	"maps"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
)

const (
	mostPairs = 20
	// Reaching a document may cost decoding much of its split. The report may spend
	// leastReadBytes on that, or one part in readShare of the corpus up to mostReadBytes.
	leastReadBytes, mostReadBytes, readShare = 48 << 20, 2 << 30, 50
	mostDocumentBytes                        = 2 << 20
	mostSampled, mostSampledBytes            = 200, 32 << 10
	diffBytes, previewCharacters             = 2500, 240
)

// Examples are the rows that the report shows, and a sample of removals.
type Examples struct {
	Pairs    []pairExample
	Clusters []clusterExample
	Items    []itemExample
	// Sample holds the values of removed rows and their twins, under a metric of words.
	Sample [][2][]byte
}

type pairExample struct {
	output.Removal
	Fields []fieldDiff
}

// fieldDiff has the kept row as its first text. Label is empty for a row's only field.
type fieldDiff struct {
	Label string
	Diff  []display.Piece
}

// diffFields puts the fields that differ first, and shows little of the others.
func diffFields(kept, removed []byte, columns []string) (diffs []fieldDiff) {
	const mostFields, sameBytes = 6, 200
	if len(columns) == 1 && fields.IsPlain(kept) && fields.IsPlain(removed) {
		return []fieldDiff{{Diff: display.Diff(string(kept), string(removed), diffBytes)}}
	}
	pairs := fields.Pairs(kept, removed)
	var same []fieldDiff
	for _, f := range pairs {
		if bytes.Equal(f.A, f.B) {
			same = append(same, fieldDiff{f.Label(columns) + ", the same in both", []display.Piece{{Kind: display.Same, Text: display.Start(string(f.A), sameBytes)}}})
		} else if len(diffs) < mostFields {
			diffs = append(diffs, fieldDiff{f.Label(columns), display.Diff(string(f.A), string(f.B), diffBytes/min(len(pairs), 3))})
		}
	}
	return append(diffs, same[:min(len(same), mostFields-len(diffs))]...)
}

type clusterExample struct {
	output.Cluster
	Preview string
}

// reader collects the documents to read while the budget lasts.
type reader struct {
	index  *index.Index
	budget int64
	// texts holds what is wanted, by split and row in it.
	texts map[int]map[uint32][]byte
	spec  metric.Spec
	// spent is the cost so far of each split.
	spent map[int]int64
}

// want reports whether all of the examples are within the budget, and if so marks them for reading.
func (r *reader) want(all ...output.Example) bool {
	costs := map[int]int64{}
	for _, e := range all {
		if e.ValueBytes > mostDocumentBytes {
			return false
		}
		// A large split may be one compressed stream, which is read only as far as the row.
		split := r.index.Splits[e.Split]
		toRow := int64(float64(split.Bytes) * min(float64(e.RowInSplit+1)/float64(max(r.index.Spans[e.Split].Now.Rows, 1)), 1))
		costs[e.Split] = max(costs[e.Split], r.spent[e.Split], toRow, min(split.Bytes, 8<<20))
	}
	var extra int64
	for split, cost := range costs {
		extra += cost - r.spent[split]
	}
	if extra > r.budget {
		return false
	}
	r.budget -= extra
	maps.Copy(r.spent, costs)
	for _, e := range all {
		if r.texts[e.Split] == nil {
			r.texts[e.Split] = map[uint32][]byte{}
		}
		r.texts[e.Split][e.RowInSplit] = nil
	}
	return true
}

func (r *reader) read(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for split, texts := range r.texts {
		group.Go(func() error {
			rows := slices.Sorted(maps.Keys(texts))
			return r.index.Values(ctx, split, rows, func(i int, value []byte) error {
				texts[rows[i]] = bytes.Clone(r.spec.Content(value))
				return nil
			})
		})
	}
	return group.Wait()
}

func (r *reader) text(e output.Example) []byte { return r.texts[e.Split][e.RowInSplit] }

// wantSample marks as many removals as the budget allows, up to mostSampled.
func (r *reader) wantSample(overview *output.Overview) (sample []output.Removal) {
	for _, removal := range slices.Concat(overview.Earliest, overview.Random) {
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
	r.budget = min(max(c.Summary.Bytes/readShare, leastReadBytes), mostReadBytes)
	for _, removal := range c.Overview.Nearest {
		if withText && len(chosen.Pairs) < mostPairs && r.want(removal.Row, removal.Twin) {
			chosen.Pairs = append(chosen.Pairs, pairExample{Removal: removal})
		}
	}
	compared := len(chosen.Pairs)
	for _, removal := range c.Overview.Nearest[:min(mostPairs, len(c.Overview.Nearest))] {
		if compared == 0 {
			chosen.Pairs = append(chosen.Pairs, pairExample{Removal: removal})
		}
	}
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
	for i := range chosen.Pairs[:compared] {
		pair := &chosen.Pairs[i]
		diffs.Go(func() { pair.Fields = diffFields(r.text(pair.Twin), r.text(pair.Row), c.Compared.Names()) })
	}
	for i := range chosen.Clusters {
		if withText {
			chosen.Clusters[i].Preview = display.Preview(r.text(chosen.Clusters[i].Kept), c.Compared.Names(), previewCharacters)
		}
	}
	diffs.Wait()
	return chosen, nil
}

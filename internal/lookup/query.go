package lookup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/parallel"
)

// ErrBadQuery marks a value that the output's metric cannot take.
var ErrBadQuery = errors.New("the query does not fit this output")

const previewCharacters = 160

// Match is a kept row that is like the query.
type Match struct {
	output.Place
	Score float64
	// Preview is the printable start of a text.
	Preview string
	// QueryAll sets the output, and whether the score reaches its limit.
	Dir         string
	IsDuplicate bool

	doc        corpus.Doc
	rowInShard uint32
	agreement  int32
}

// Query returns the top kept rows that are most like a value, with exact scores.
// It scans the index, and reads only the rows whose sketches come closest.
func (o *Output) Query(ctx context.Context, query []byte, top int) ([]Match, error) {
	value, err := o.parse(query)
	signature := make([]byte, o.metric.SignatureSize())
	var digest metric.Digest
	if err == nil {
		digest, err = o.metric.NewSigner().Sign(signature, value)
	}
	if errors.Is(err, metric.ErrMatchesNothing) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrBadQuery, err)
	}
	if rule := o.OlderRule(); rule != "" {
		o.Notify(fmt.Sprintf("the kept rows of %s are signed again from their data, because the index was made under %s", o.Dir, rule))
	}
	// Sketches rank only roughly, so more are scored than are wanted.
	matches, err := o.closestSketches(ctx, signature, digest, 3*top+20)
	if err != nil {
		return nil, err
	}
	if err := o.score(ctx, value, matches); err != nil {
		return nil, err
	}
	matches = slices.DeleteFunc(matches, func(m Match) bool { return o.Metric.Name == metric.Jaccard && m.Score == 0 })
	slices.SortFunc(matches, func(a, b Match) int { return cmp.Or(o.Metric.Compare(a.Score, b.Score), cmp.Compare(a.doc, b.doc)) })
	return matches[:min(top, len(matches))], nil
}

func keepClosest(matches []Match, count int) []Match {
	slices.SortFunc(matches, func(a, b Match) int { return cmp.Or(cmp.Compare(b.agreement, a.agreement), cmp.Compare(a.doc, b.doc)) })
	return matches[:min(count, len(matches))]
}

func (o *Output) closestSketches(ctx context.Context, signature []byte, digest metric.Digest, count int) (closest []Match, err error) {
	var mutex sync.Mutex
	err = parallel.Each(ctx, parallel.Cores(), len(o.kept.Shards), func(shard int) error {
		var found []Match
		codec := metric.NewCodec(o.metric)
		agreement := make([]int32, 1)
		toBeat := int32(math.MinInt32)
		if o.Metric.Name == metric.Jaccard || o.Metric.Name == metric.Exact {
			toBeat = 0 // texts that share no slot are not worth reading
		}
		err := o.eachKept(ctx, shard, index.WithSignatures, func(d *index.Document) error {
			if !d.IsSigned {
				return nil
			}
			stored, within := d.Stored, metric.Digest{}
			if o.Metric.HasWithin {
				stored, within = metric.CutWithin(stored)
			}
			o.metric.Agreement(agreement, signature, codec.Signature(stored))
			if o.Metric.Name == metric.Exact && d.Digest.XOR(within) == digest {
				agreement[0] = 1
			}
			if agreement[0] <= toBeat {
				return nil
			}
			found = append(found, Match{Place: o.place(d), doc: d.Doc, rowInShard: d.RowInShard, agreement: agreement[0]})
			if len(found) == 2*count {
				found = keepClosest(found, count)
				toBeat = found[count-1].agreement
			}
			return nil
		})
		mutex.Lock()
		defer mutex.Unlock()
		closest = keepClosest(append(closest, found...), count)
		return err
	})
	return closest, err
}

func (o *Output) score(ctx context.Context, value []byte, matches []Match) error {
	slices.SortFunc(matches, func(a, b Match) int { return cmp.Compare(a.doc, b.doc) })
	byShard := map[int][]*Match{}
	for i := range matches {
		byShard[matches[i].doc.Shard()] = append(byShard[matches[i].doc.Shard()], &matches[i])
	}
	shards := slices.Collect(maps.Keys(byShard))
	return parallel.Each(ctx, parallel.Cores(), len(shards), func(i int) error {
		wanted := byShard[shards[i]]
		rows := make([]uint32, len(wanted))
		for i, m := range wanted {
			rows[i] = m.rowInShard
		}
		verifier := o.metric.NewVerifier()
		return o.kept.ShardValues(ctx, shards[i], rows, nil, func(i int, other *table.Row) error {
			wanted[i].Score = metric.Score(verifier, value, other.Value)
			if o.Metric.HasFields() {
				wanted[i].Preview = display.Preview(other.Value, o.Names(), previewCharacters)
			}
			return nil
		})
	})
}

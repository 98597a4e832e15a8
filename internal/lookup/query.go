package lookup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/parallel"
)

// ErrBadQuery marks a query that does not fit the output's metric.
var ErrBadQuery = errors.New("the query does not fit this output")

const previewCharacters = 160

// Match is a kept row that is similar to the query.
type Match struct {
	output.Place
	Score float64
	// Preview is the printable start of a text.
	Preview string
	// QueryAll sets these: the folder of the output, and whether the score reaches that output's threshold.
	Dir         string
	IsDuplicate bool

	doc        corpus.Doc
	rowInShard uint32
	agreement  int32
}

// Query returns the top kept rows that are most similar to a value, with exact scores. It scans the index, and reads
// only the rows whose sketches (the leading part of a signature) agree best with the query's.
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
	if o.Metric.Kind() == table.Text && fields.HasRoles(value) {
		o.ExpectChats(o.kept.Segments)
	}
	if rule := o.OlderRule(); rule != "" {
		o.Notify(fmt.Sprintf("the kept rows of %s are signed again from their data, because the index was made under %s", o.Dir, rule))
	}
	// Sketches give only a rough order, so more than top rows are scored.
	matches, err := o.closestSketches(ctx, signature, digest, 3*top+20)
	if err != nil {
		return nil, err
	}
	verifiers := sync.Pool{New: func() any { return o.metric.NewVerifier() }}
	rowAt := func(i int) (int, uint32) { return o.rowAt(matches[i].doc.Shard(), matches[i].rowInShard) }
	err = o.kept.EachRow(ctx, len(matches), rowAt, func(i int, row *table.Row) {
		other := row.Value
		verifier := verifiers.Get().(metric.Verifier)
		defer verifiers.Put(verifier)
		matches[i].Score = metric.Score(verifier, value, other)
		if o.Metric.HasFields() {
			matches[i].Preview = display.Preview(other, o.Slots(), previewCharacters)
		}
	})
	if err != nil {
		return nil, err
	}
	matches = slices.DeleteFunc(matches, func(m Match) bool { return o.Metric.Name == metric.Jaccard && m.Score == 0 })
	return keepBest(matches, top, func(a, b Match) int { return cmp.Or(o.Metric.Compare(a.Score, b.Score), cmp.Compare(a.doc, b.doc)) }), nil
}

func byAgreement(a, b Match) int {
	return cmp.Or(cmp.Compare(b.agreement, a.agreement), cmp.Compare(a.doc, b.doc))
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
				found = keepBest(found, count, byAgreement)
				toBeat = found[count-1].agreement
			}
			return nil
		})
		mutex.Lock()
		defer mutex.Unlock()
		closest = keepBest(append(closest, found...), count, byAgreement)
		return err
	})
	return closest, err
}

// QueryAll is Query over several outputs with the same metric, and also returns the first one's settings. It opens them one at a time,
// because a year of daily outputs may not fit in memory. Among equal matches, those of earlier outputs come first.
func QueryAll(ctx context.Context, dirs []string, query []byte, top int, notify func(string)) (best []Match, spec metric.Spec, err error) {
	for i, dir := range dirs {
		o, err := Open(ctx, dir, notify)
		if err != nil {
			return nil, spec, err
		}
		if i == 0 {
			spec = o.Metric
		}
		if o.Metric.Name != spec.Name || o.Metric.Shingle != spec.Shingle || o.Metric.NGram != spec.NGram || o.Metric.Ignore != spec.Ignore {
			return nil, spec, fmt.Errorf("%w: %s has another metric or other shingles than %s, so their scores do not compare; query them separately", ErrBadQuery, dir, dirs[0])
		}
		matches, err := o.Query(ctx, query, top)
		if err != nil {
			return nil, spec, err
		}
		for _, m := range matches {
			m.Dir, m.IsDuplicate = dir, !spec.Closer(o.Metric.Limit, m.Score)
			best = append(best, m)
		}
		slices.SortStableFunc(best, func(a, b Match) int { return spec.Compare(a.Score, b.Score) })
		best = best[:min(len(best), top)]
	}
	return best, spec, nil
}

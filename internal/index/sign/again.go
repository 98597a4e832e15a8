package sign

import (
	"cmp"
	"context"
	"fmt"
	"iter"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
)

// Again signs the rows of an outdated segment again from the earlier output's data, and visits the new documents. Only ids and positions
// come from the old index. lost counts the rows that had a signature but get none under the current rule.
func Again(ctx context.Context, x *index.Index, shard int, spec metric.Spec, codec *metric.Codec, visit func(*index.Document) error) (lost int, err error) {
	var readErr error
	next, stop := iter.Pull(func(yield func(*index.Document) bool) {
		readErr = new(index.Reader).Each(ctx, x, shard, index.WithoutSignatures, func(d *index.Document) error {
			if !yield(d) {
				return table.ErrStop
			}
			return nil
		})
	})
	defer stop()
	// The earlier run accepted these rows and the user must not edit them, so an unreadable one is not an error.
	lenient := x.Corpus
	lenient.KeepBad = true
	old, hasMore := next()
	for split := x.Shards[shard].FirstSplit; split < x.Shards[shard].EndSplit && hasMore && err == nil; split++ {
		err = lenient.Scan(ctx, split, nil, func(row *table.Row) error {
			// After --find-only the file is the original input, which also holds the removed rows.
			if !hasMore || int64(old.RowInShard) != x.Spans[split].Now.InShard+int64(row.Index) {
				return nil
			}
			d := index.Document{Ranked: old.Ranked, RowInShard: old.RowInShard, Origin: old.Origin, ID: old.ID, HasID: old.HasID}
			if _ = signRow(&d, row, spec, codec); old.IsSigned && !d.IsSigned {
				lost++
			}
			err := visit(&d)
			old, hasMore = next()
			return err
		})
	}
	if err == nil && hasMore {
		err = fmt.Errorf("%s no longer holds the rows that were signed; restore the file", x.FileOf(x.Locate(shard, old.RowInShard).Split).Path)
	}
	return lost, cmp.Or(err, readErr)
}

package transforms

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/dedup"
)

func init() { register.Function3x0(warnOfCutShort) }

var cutShortCounter = beam.NewCounter("neardup", "searches_cut_short")

// warnOfCutShort takes the blocks of dedup.CutShort. A transform has no summary to say it in.
func warnOfCutShort(ctx context.Context, _ int64, block []byte) {
	rows := dedup.CutShort.Unpack(block)
	cutShortCounter.Inc(ctx, int64(len(rows)))
	log.Warnf(ctx, "neardup: the search for the twins of %d texts, such as id %d, reached its limit of work, so duplicates among them may be missed; "+
		"raise the threshold, or take out the text that they share", len(rows), idOf(rows[0]))
}

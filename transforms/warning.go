package transforms

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine"
)

func init() { register.DoFn3x1[context.Context, int64, []byte, error](&warningFn{}) }

var cutShortCounter = beam.NewCounter("neardup", "searches_cut_short")

// warningFn logs and counts the records of dedup.CutShort, because a transform has no summary in which to report them.
type warningFn struct{ Env engine.Env }

func (f *warningFn) ProcessElement(ctx context.Context, _ int64, element []byte) error {
	var rows []corpus.Doc
	if err := dedup.CutShort.Unpack(ctx, f.Env, element, func(doc corpus.Doc) { rows = append(rows, doc) }); err != nil {
		return err
	}
	cutShortCounter.Inc(ctx, int64(len(rows)))
	log.Warnf(ctx, "neardup: the search for the twins of %d texts, such as id %d, reached its limit of work, so duplicates among them may be missed; "+
		"raise the threshold, or take out the text that they share", len(rows), idOf(rows[0]))
	return nil
}

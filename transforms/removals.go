package transforms

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine"
)

func init() {
	register.DoFn4x1[context.Context, int64, []byte, func(int64, Pair), error](&removalsFn{})
	register.Emitter2[int64, Pair]()
}

// Removals goes through the texts from the lowest id up, and finds each that duplicates one already kept. It takes a PCollection<KV<int64,
// string>> of distinct ids and texts, and returns a PCollection<KV<int64, Pair>> keyed by the id to remove, whose Original is kept. The
// command removes the same texts if it reads them in order of id. It panics on invalid Params.
func Removals(s beam.Scope, params Params, texts beam.PCollection) beam.PCollection {
	s = s.Scope("neardup.Removals")
	g, steps := params.sign(s, texts)
	decisions, cutShort := steps.Decide(g)
	beam.ParDo0(s, &warningFn{Env: g.Env}, cutShort)
	return beam.ParDo(s, &removalsFn{Env: g.Env}, decisions)
}

type removalsFn struct{ Env engine.Env }

func (f *removalsFn) ProcessElement(ctx context.Context, _ int64, element []byte, emit func(int64, Pair)) error {
	return dedup.Decisions.Unpack(ctx, f.Env, element, func(d dedup.Decision) {
		if d.Removes() {
			emit(idOf(d.Doc), Pair{Original: idOf(d.Twin), Duplicate: idOf(d.Doc), Similarity: d.Score})
		}
	})
}

package transforms

import (
	"context"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine"
)

func init() {
	beam.RegisterType(reflect.TypeFor[Pair]())
	register.DoFn4x1[context.Context, int64, []byte, func(Pair), error](&pairsFn{})
	register.Emitter1[Pair]()
}

// Pair is two duplicates. The lower id is the original.
type Pair struct {
	Original, Duplicate int64
	Similarity          float64
}

// Pairs finds the pairs of texts whose similarity reaches the threshold. It takes a
// PCollection<KV<int64, string>> of distinct ids and texts, and returns a
// PCollection<Pair>. A text is the Duplicate in at most 64 pairs, those with the
// lowest ids, which keeps the work near linear. It panics on bad Params.
func Pairs(s beam.Scope, params Params, texts beam.PCollection) beam.PCollection {
	s = s.Scope("neardup.Pairs")
	g, steps := params.sign(s, texts)
	pairs, cutShort := steps.FindPairs(g)
	beam.ParDo0(s, &warningFn{Env: g.Env}, cutShort)
	return beam.ParDo(s, &pairsFn{Env: g.Env}, pairs)
}

type pairsFn struct{ Env engine.Env }

func (f *pairsFn) ProcessElement(ctx context.Context, _ int64, element []byte, emit func(Pair)) error {
	return dedup.Pairs.Unpack(ctx, f.Env, element, func(pair dedup.Pair) {
		emit(Pair{Original: idOf(pair.Better), Duplicate: idOf(pair.Worse), Similarity: pair.Score})
	})
}

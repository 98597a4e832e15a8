package transforms

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/stage"
)

func init() {
	register.Function3x0(unpackRemovals)
	register.Emitter2[int64, Pair]()
}

// Removals goes through the texts from the lowest id up, and finds each that
// duplicates one already kept. It takes a PCollection<KV<int64, string>> of distinct
// ids and texts, and returns a PCollection<KV<int64, Pair>> keyed by the id to
// remove, whose Original is kept. One worker holds all pairs, and fails past 30
// million. It panics on bad Params.
func Removals(s beam.Scope, params Params, texts beam.PCollection) beam.PCollection {
	s = s.Scope("neardup.Removals")
	g, spec, edges := params.verified(s, texts)
	return beam.ParDo(s, unpackRemovals, stage.InlineResolve(g, spec, edges))
}

func unpackRemovals(_ int64, block []byte, emit func(int64, Pair)) {
	for _, v := range stage.VerdictsIn(block) {
		if id := stage.IDOf(v.Doc); v.IsRemoved() {
			emit(id, Pair{Original: stage.IDOf(v.Twin), Duplicate: id, Similarity: v.Score})
		}
	}
}

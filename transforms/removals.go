package transforms

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/corpus/decision"
)

func init() {
	register.Function3x0(unpackRemovals)
	register.Emitter2[int64, Pair]()
}

// Removals goes through the texts from the lowest id up, and finds each that
// duplicates one already kept. It takes a PCollection<KV<int64, string>> of distinct
// ids and texts, and returns a PCollection<KV<int64, Pair>> keyed by the id to
// remove, whose Original is kept. These are the removals of the command, for the
// same texts in order of id. It panics on bad Params.
func Removals(s beam.Scope, params Params, texts beam.PCollection) beam.PCollection {
	s = s.Scope("neardup.Removals")
	g, steps := params.sign(s, texts)
	decisions, cutShort := steps.Decide(g)
	beam.ParDo0(s, warnOfCutShort, cutShort)
	return beam.ParDo(s, unpackRemovals, decisions)
}

func unpackRemovals(_ int64, block []byte, emit func(int64, Pair)) {
	for _, d := range decision.Stream.Unpack(block) {
		if d.Removes() {
			emit(idOf(d.Doc), Pair{Original: idOf(d.Twin), Duplicate: idOf(d.Doc), Similarity: d.Score})
		}
	}
}

package transforms

import (
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/dedup"
)

func init() {
	beam.RegisterType(reflect.TypeFor[Pair]())
	register.Function3x0(unpackPairs)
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
	beam.ParDo0(s, warnOfCutShort, cutShort)
	return beam.ParDo(s, unpackPairs, pairs)
}

func unpackPairs(_ int64, block []byte, emit func(Pair)) {
	for _, pair := range dedup.Pairs.Unpack(block) {
		emit(Pair{Original: idOf(pair.Better), Duplicate: idOf(pair.Worse), Similarity: pair.Score})
	}
}

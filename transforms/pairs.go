package transforms

import (
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/stage"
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
// PCollection<Pair>. A text with dozens of twins may be paired with only some of
// them, which keeps the work near linear. It panics on bad Params.
func Pairs(s beam.Scope, params Params, texts beam.PCollection) beam.PCollection {
	s = s.Scope("neardup.Pairs")
	_, _, edges := params.verified(s, texts)
	return beam.ParDo(s, unpackPairs, edges)
}

func unpackPairs(_ int64, block []byte, emit func(Pair)) {
	for _, edge := range stage.EdgesIn(block) {
		emit(Pair{Original: stage.IDOf(edge.Better.Doc), Duplicate: stage.IDOf(edge.Worse.Doc), Similarity: edge.Score})
	}
}

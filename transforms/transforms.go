package transforms

import (
	"context"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine"
)

func init() {
	register.DoFn4x1[context.Context, int64, []byte, func(int64, Pair), error](&removalsFn{})
	register.Emitter2[int64, Pair]()
	beam.RegisterType(reflect.TypeFor[Pair]())
	register.DoFn4x1[context.Context, int64, []byte, func(Pair), error](&pairsFn{})
	register.Emitter1[Pair]()
	register.DoFn3x1[context.Context, int64, []byte, error](&warningFn{})
}

// Removals goes through the texts from the lowest id up, and finds each that duplicates one already kept. It takes a
// PCollection<KV<int64, string>> of distinct ids and texts, and returns a PCollection<KV<int64, Pair>> keyed by the id
// to remove, whose Original is kept. The command removes the same texts if it reads them in order of id. It panics on
// invalid Params.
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

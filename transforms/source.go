package transforms

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
)

func init() {
	engine.Register(&signStep{}, &shuffleSource{})
	register.DoFn4x1[context.Context, int64, string, func(int64, []byte), error](&packFn{})
}

// Both streams go to the shard of their document.
var (
	packedTexts = engine.NewTailedStream[corpus.Doc]("texts")
	signedRows  = engine.NewTailedStream[signedRow]("signed rows")
)

// signedRow has the stored signature as its tail.
type signedRow struct {
	Doc        corpus.Doc
	Digest     metric.Digest
	ValueBytes int64
}

// Flipping the sign bit keeps the order of ids.
func docOf(id int64) corpus.Doc { return corpus.Doc(id) ^ 1<<63 }
func idOf(doc corpus.Doc) int64 { return int64(doc ^ 1<<63) }

// packFn takes KV<int64, string> and returns blocks of packedTexts.
type packFn struct {
	Env    engine.Env
	Source shuffleSource

	feeder engine.Feeder
}

func (f *packFn) ProcessElement(ctx context.Context, id int64, text string, _ func(int64, []byte)) error {
	return packedTexts.Feed(ctx, f.Env, &f.feeder, f.Source.ShardOf(docOf(id)), docOf(id), fields.OfText([]byte(text)))
}

func (f *packFn) FinishBundle(ctx context.Context, emit func(int64, []byte)) error {
	return f.feeder.Finish(ctx, emit)
}

func (f *packFn) Teardown() { f.feeder.Close() }

// signStep takes texts and emits signedRows.
type signStep struct{ Metric metric.Spec }

func (s *signStep) Run(t *engine.Task) error {
	m, err := metric.New(s.Metric)
	if err != nil {
		return err
	}
	codec := metric.NewCodec(m)
	seen := map[corpus.Doc]bool{}
	for text := range packedTexts.Each(t) {
		doc := *text.Head
		if seen[doc] {
			return fmt.Errorf("two texts have the id %d; give each its own", idOf(doc))
		}
		seen[doc] = true
		stored, digest, err := codec.Sign(text.Tail, nil)
		if err != nil {
			return err
		}
		signedRows.Put(t, t.Partition, signedRow{doc, digest, int64(len(text.Tail))}, stored)
	}
	return nil
}

// shuffleSource is a dedup.Source whose rows arrive through the shuffle. The command's source reads files instead.
type shuffleSource struct{ Shards int }

func (s *shuffleSource) ShardOf(doc corpus.Doc) int { return record.Partition(doc, s.Shards) }

func inOrder[T any](t *engine.Task, stream engine.TailedStream[T]) []record.Tailed[T] {
	return slices.SortedFunc(stream.Take(t), func(a, b record.Tailed[T]) int {
		return cmp.Compare(record.Key(a.Head), record.Key(b.Head))
	})
}

func (*shuffleSource) Each(t *engine.Task, _ index.Detail, visit func(*index.Document) error) error {
	for number, row := range inOrder(t, signedRows) {
		d := index.Document{IsSigned: true, Digest: row.Head.Digest, ValueBytes: row.Head.ValueBytes, Stored: row.Tail, RowInShard: uint32(number)}
		d.Doc = row.Head.Doc
		if err := visit(&d); err != nil {
			return err
		}
	}
	return nil
}

func (*shuffleSource) Values(t *engine.Task, rows []uint32, visit func(int, *table.Row) error) error {
	all := inOrder(t, packedTexts)
	for i, row := range rows {
		if err := visit(i, &table.Row{Value: all[row].Tail}); err != nil {
			return err
		}
	}
	return nil
}

package dedup

import (
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
)

func init() { engine.Register(&indexSource{}) }

// Source gives the steps their rows, by shard. It is sent to workers as JSON, so it must be registered with the engine.
type Source interface {
	ShardOf(doc corpus.Doc) int
	// Each visits the documents of the task's shard, in order.
	Each(t *engine.Task, detail index.Detail, visit func(*index.Document) error) error
	// Values visits the values of some rows of the task's shard, given by their RowInShard in ascending order.
	Values(t *engine.Task, rows []uint32, visit func(i int, row *table.Row) error) error
}

// indexSource reads an index and its files.
type indexSource struct {
	Index engine.Shared[index.Index]

	reader index.Reader
}

func (*indexSource) ShardOf(doc corpus.Doc) int { return doc.Shard() }

func (s *indexSource) Each(t *engine.Task, detail index.Detail, visit func(*index.Document) error) error {
	x := s.Index.Get(t)
	// The stages that call Each do so twice for a shard, so each call counts as half of its progress.
	defer t.Progress(x.Shards[t.Partition].Bytes / 2)
	return s.reader.Each(t.Context, x, t.Partition, detail, visit)
}

func (s *indexSource) Values(t *engine.Task, rows []uint32, visit func(i int, row *table.Row) error) error {
	x := s.Index.Get(t)
	defer t.Progress(x.Shards[t.Partition].Bytes)
	return x.ShardValues(t.Context, t.Partition, rows, t.IdleCores, visit)
}

// stepBase holds the fields that all steps share. Its methods add steps to a graph.
type stepBase struct {
	Settings
	Source engine.Boxed[Source]
	// FirstInput is the first document that is not a reference.
	FirstInput corpus.Doc

	metric metric.Metric
	codec  *metric.Codec
}

func newStepBase(settings Settings, source Source, firstInput corpus.Doc) stepBase {
	return stepBase{Settings: settings, Source: engine.Boxed[Source]{Value: source}, FirstInput: firstInput}
}

func (b *stepBase) loadMetric() error {
	if b.metric != nil {
		return nil
	}
	m, err := metric.New(b.Metric)
	if err != nil {
		return err
	}
	b.metric = m
	b.codec = metric.NewCodec(m)
	return nil
}

func (b *stepBase) shardOf(doc corpus.Doc) int { return b.Source.Value.ShardOf(doc) }

func (b *stepBase) isReference(doc corpus.Doc) bool { return doc < b.FirstInput }

// Package sign is the stage that reads each row, computes its signature and adds it to the index.
package sign

import (
	"context"
	"maps"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
)

const stage = "sign"

// Screen lets a pass inspect the input rows while they are signed, so that it need not read them again. It is sent to
// workers as JSON, so it must be registered with the engine.
type Screen interface {
	// Start is called once in each goroutine. The codec signs each row just before Removes sees it.
	Start(t *engine.Task, codec *metric.Codec)
	// StartSplit is called before the rows of each split.
	StartSplit(t *engine.Task, split int) error
	// Removes reports whether a row is removed. No later stage compares such a row. It also sees the rows that were not signed.
	Removes(t *engine.Task, d *index.Document, row *table.Row) bool
	// Emitted selects the stream that Removes emits, so that the stage can store it. Its records must go to the row's shard.
	Emitted(engine.Output) beam.PCollection
}

// Result is the complete index, and the counts of the stage.
type Result struct {
	Index *index.Index
	// Screened holds a change for each row that a screen removed. Its dataset also holds the streams that the screens emitted.
	Screened change.Set
	Counts   map[string]int64
	Chats    ChatNotes
	// oddities has an entry for each split that has any.
	oddities map[int]oddities
}

// The counts of the stage that other packages read. They count rows of the inputs.
const (
	Documents = "documents"
	NullRows  = "null_rows"
	BadRows   = "bad_rows"
	Chats     = "chats"
	// UnparsedChats counts the texts that start like a chat but are not a valid one.
	UnparsedChats = "unparsed_chats"
)

const (
	byteCount     = "value_bytes"
	screenedCount = "removed"
	lostCount     = "earlier_rows_unreadable"
)

// Run signs the shards of planned that have no segment or an outdated one. It does not change planned.
func Run(ctx context.Context, d *engine.Driver, planned *index.Index, spec metric.Spec, keep corpus.Keep, screens ...Screen) (Result, error) {
	shared, err := engine.Share(ctx, d, planned)
	if err != nil {
		return Result{}, err
	}
	first, end := len(planned.Segments), len(planned.Shards)
	bytes := planned.BytesFrom(planned.FirstUnsigned())
	for shard, segment := range planned.Segments {
		if segment.IsOutdated {
			first = min(first, shard)
			bytes += planned.Shards[shard].Bytes
		}
	}
	d.Expect(bytes, stage)
	result, err := d.Stage(ctx, stage, func(g *engine.Graph) {
		step := &signStep{Index: shared, Metric: spec, Keep: keep, Rows: g.Dataset("rows", end), Signatures: g.Dataset("signatures", end)}
		for _, screen := range screens {
			step.Screens = append(step.Screens, engine.Boxed[Screen]{Value: screen})
		}
		signed := g.Apply(step, g.Tasks(first, end))
		if len(screens) > 0 {
			stored := []beam.PCollection{change.Stream.Of(signed)}
			for _, screen := range screens {
				stored = append(stored, screen.Emitted(signed))
			}
			g.Store("screened", end, stored...)
		}
	})
	if err != nil {
		return Result{}, err
	}
	notes, err := engine.Notes[shardNote](result, Documents)
	if err != nil {
		return Result{}, err
	}
	x := &index.Index{Corpus: planned.Corpus, Segments: slices.Clone(planned.Segments), Spans: slices.Clone(planned.Spans)}
	var chats ChatNotes
	odd := map[int]oddities{}
	for shard := first; shard < end; shard++ {
		chats.merge(notes[shard].Chats)
		maps.Copy(odd, notes[shard].Oddities)
		files := index.Files{Rows: result.Datasets["rows"].File(d.Env, shard), Signatures: result.Datasets["signatures"].File(d.Env, shard)}
		if shard >= len(planned.Segments) {
			x.AddSegment(files, notes[shard].Splits)
		} else if segment := &x.Segments[shard]; segment.IsOutdated {
			segment.Files, segment.IsOutdated = files, false
		}
	}
	screened := change.Set{Dataset: result.Datasets["screened"], Count: result.Counts[screenedCount]}
	return Result{Index: x, Screened: screened, Counts: result.Counts, Chats: chats, oddities: odd}, nil
}

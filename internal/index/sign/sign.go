// Package sign is the stage that reads every row once and completes the index.
package sign

import (
	"context"
	"slices"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/decision"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
)

// Stage is the name of the stage.
const Stage = "sign"

// Result is the whole index, and what was noticed on the way.
type Result struct {
	Index *index.Index
	// These count rows of the inputs.
	Documents, NullRows, BadRows, Chats int64
	// GarbledRows counts the texts, of references too, that start with invalid UTF-8.
	GarbledRows int64
	// UnparsedChats counts the rows of the inputs with a text that spells a chat.
	UnparsedChats int64
	// UnparsedVectors counts those that spell a vector.
	UnparsedVectors int64
	// Leaks holds, by shard, so many Matches of an item in a row. Contaminated counts those rows.
	Leaks                 engine.Dataset
	Matches, Contaminated int64
}

const (
	documentCount     = "documents"
	nullCount         = "null_rows"
	badCount          = "bad_rows"
	chatCount         = "chats"
	garbledCount      = "rows_starting_with_invalid_utf8"
	unparsedChatCount = "unparsed_chats"
	matchCount        = "matches"
	contaminatedCount = "contaminated"
	vectorCount       = "unparsed_vectors"
	byteCount         = "value_bytes"
)

// Run signs the shards that have no segment in planned, which it leaves as it is. In the
// same reading it finds any items in the inputs, and hides the rows that contain them from later passes.
func Run(ctx context.Context, d *engine.Driver, planned *index.Index, spec metric.Spec, keep corpus.Keep, items contamination.Shared) (Result, error) {
	shared, err := engine.Share(ctx, d.Env, &planned.Corpus)
	if err != nil {
		return Result{}, err
	}
	first, end := len(planned.Segments), len(planned.Shards)
	result, err := d.Stage(ctx, Stage, func(g *engine.Graph) {
		step := &signStep{Corpus: shared, Metric: spec, Keep: keep, Items: items}
		step.Rows = g.Dataset("rows", end)
		step.Signatures = g.Dataset("signatures", end)
		signed := g.Apply(step, g.Tasks(first, end))
		if !items.IsZero() {
			g.Store("leaks", end, decision.Leaks.Of(signed))
		}
	})
	if err != nil {
		return Result{}, err
	}
	splits, err := engine.Notes[[]index.Counts](result, documentCount)
	if err != nil {
		return Result{}, err
	}

	x := &index.Index{Corpus: planned.Corpus, Segments: slices.Clone(planned.Segments), Spans: slices.Clone(planned.Spans)}
	for shard := first; shard < end; shard++ {
		files := index.Files{Rows: result.Datasets["rows"].File(d.Env, shard), Signatures: result.Datasets["signatures"].File(d.Env, shard)}
		x.AddSegment(files, splits[shard])
	}
	counts := result.Counts
	return Result{
		Index: x, Documents: counts[documentCount], NullRows: counts[nullCount], BadRows: counts[badCount],
		Chats: counts[chatCount], UnparsedChats: counts[unparsedChatCount], UnparsedVectors: counts[vectorCount], GarbledRows: counts[garbledCount],
		Leaks: result.Datasets["leaks"], Matches: counts[matchCount], Contaminated: counts[contaminatedCount],
	}, nil
}

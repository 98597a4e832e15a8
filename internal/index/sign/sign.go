// Package sign is the stage that reads each row, computes its signature and adds it to the index.
package sign

import (
	"bytes"
	"context"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/dustin/go-humanize"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/warning"
)

const stage = "sign"

// Screen lets a pass inspect the input rows while they are signed, so that it need not read them again. It is sent to
// workers as JSON, so it must be registered with the engine.
type Screen interface {
	// Start is called once in each goroutine. The codec signs each row just before Removes sees it.
	Start(t *engine.Task, codec *metric.Codec)
	// Removes reports whether a row is removed. No later stage compares such a row.
	Removes(t *engine.Task, d *index.Document, value []byte) bool
	// Emitted selects the stream that Removes emits, so that the stage can store it. Its records must go to the row's shard.
	Emitted(engine.Output) beam.PCollection
}

// Result is the complete index, and the counts of the stage.
type Result struct {
	Index *index.Index
	// Screened holds a change for each row that a screen removed. Its dataset also holds the streams that the screens emitted.
	Screened change.Set
	Counts   map[string]int64
}

// The counts of the stage that other packages read. They count rows of the inputs.
const (
	Documents = "documents"
	NullRows  = "null_rows"
	BadRows   = "bad_rows"
	Chats     = "chats"
	// UnparsedChats counts the rows that hold a chat as a string.
	UnparsedChats = "unparsed_chats"
)

const (
	invalidUTF8Count = "rows_starting_with_invalid_utf8"
	vectorCount      = "unparsed_vectors"
	byteCount        = "value_bytes"
	screenedCount    = "removed"
	lostCount        = "earlier_rows_unreadable"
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
	splits, err := engine.Notes[[]index.Counts](result, Documents)
	if err != nil {
		return Result{}, err
	}
	x := &index.Index{Corpus: planned.Corpus, Segments: slices.Clone(planned.Segments), Spans: slices.Clone(planned.Spans)}
	for shard := first; shard < end; shard++ {
		files := index.Files{Rows: result.Datasets["rows"].File(d.Env, shard), Signatures: result.Datasets["signatures"].File(d.Env, shard)}
		if shard >= len(planned.Segments) {
			x.AddSegment(files, splits[shard])
		} else if segment := &x.Segments[shard]; segment.IsOutdated {
			segment.Files, segment.IsOutdated = files, false
		}
	}
	screened := change.Set{Dataset: result.Datasets["screened"], Count: result.Counts[screenedCount]}
	return Result{Index: x, Screened: screened, Counts: result.Counts}, nil
}

// tally counts the rows of a shard.
type tally struct{ documents, bytes, null, bad, invalidUTF8, chats, unparsedChats, vectors int }

func (t *tally) report(task *engine.Task, isInput bool) {
	task.Count(byteCount, t.bytes)
	task.Count(invalidUTF8Count, t.invalidUTF8)
	if isInput {
		task.Count(Documents, t.documents)
		task.Count(NullRows, t.null)
		task.Count(BadRows, t.bad)
		task.Count(Chats, t.chats)
		task.Count(UnparsedChats, t.unparsedChats)
		task.Count(vectorCount, t.vectors)
	}
}

func (t *tally) addText(value []byte) {
	var isInvalid bool
	for _, text := range fields.Each(value) {
		isInvalid = isInvalid || startsInvalid(text)
	}
	if isInvalid {
		t.invalidUTF8++
	}
	if looksLikeVector(value) {
		t.vectors++
	}
	if fields.HasRoles(value) {
		t.chats++
	} else if fields.LooksLikeChat(value) {
		t.unparsedChats++
	}
}

// startsInvalid checks only the start of a text for invalid UTF-8, which is enough to detect a legacy code page.
func startsInvalid(text []byte) bool {
	end := min(len(text), 64)
	for end < min(len(text), 64+utf8.UTFMax) && !utf8.RuneStart(text[end]) {
		end++
	}
	return !utf8.Valid(text[:end])
}

// vectorStart matches a list of decimal fractions, as JSON or NumPy writes it.
var vectorStart = regexp.MustCompile(`^\[\s*([-+]?\d*\.\d*([eE][-+]?\d+)?[,\s]+){4}`)

func looksLikeVector(text []byte) bool {
	return bytes.HasPrefix(text, []byte("[")) && vectorStart.Match(text)
}

// Warn adds warnings about rows that were not compared, or were probably compared in the wrong way.
func (r Result) Warn(log *warning.Log, columns []string) {
	rows := r.Counts[Documents]
	if null := r.Counts[NullRows]; 2*null > rows {
		log.Warnf(warning.MostlyNull, "%s of %s are null in %q, and were kept without being compared",
			humanize.Comma(null), display.Count(rows, "row"), strings.Join(columns, ", "))
	}
	if bad := r.Counts[BadRows]; 2*bad > rows {
		log.Warnf(warning.MostlyUnreadable, "%s of %s are unreadable, and were kept without being compared", humanize.Comma(bad), display.Count(rows, "row"))
	}
	if invalid := r.Counts[invalidUTF8Count]; invalid > 0 {
		found := warning.NotUTF8.Newf("invalid UTF-8 in at least %s is treated as space between words", display.Count(invalid, "row"))
		if 100*invalid > rows {
			log.Warnings = append(log.Warnings, found)
		} else { // any crawl has a few such rows
			log.Notifyf("%s", found.Message)
		}
	}
	if vectors := r.Counts[vectorCount]; 2*vectors > rows {
		log.Warnf(warning.VectorsAsText, "%s hold a vector written as text, so only near copies of its digits are found", display.Count(vectors, "row"))
	}
	if lost := r.Counts[lostCount]; lost > 0 {
		log.Warnf(warning.DataSkipped.WithRemedy("to see why, name the data/ of those outputs in --against instead"),
			"skipped %s of earlier outputs that this release cannot read, so their duplicates are kept", display.Count(lost, "row"))
	}
}

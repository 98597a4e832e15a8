package sign

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/decision"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/storage"
)

func init() { engine.Register(&signStep{}) }

// signStep writes the segment of one shard.
type signStep struct {
	Corpus           engine.Shared[corpus.Corpus]
	Metric           metric.Spec
	Keep             corpus.Keep
	Items            contamination.Shared
	Rows, Signatures engine.Dataset

	codec *metric.Codec
	// matcher is nil if there are no items.
	matcher *contamination.Matcher
	writer  index.Writer
}

// rowsBetweenReports shows a task moving within a long split, such as a compressed file.
const rowsBetweenReports = 1 << 10

func (s *signStep) Run(t *engine.Task) error {
	c, err := s.Corpus.Get(t.Context)
	if err != nil {
		return err
	}
	if err := s.prepare(t.Context); err != nil {
		return err
	}
	isInput := t.Partition >= c.FirstInputShard()
	counted, err := s.writeSegment(t, c, isInput)
	if err != nil {
		return err
	}
	t.Count(byteCount, counted.bytes)
	t.Count(garbledCount, counted.garbled)
	if isInput {
		t.Count(documentCount, counted.documents)
		t.Count(nullCount, counted.null)
		t.Count(badCount, counted.bad)
		t.Count(chatCount, counted.chats)
		t.Count(unparsedChatCount, counted.unparsedChats)
		t.Count(vectorCount, counted.vectors)
	}
	t.Progress(c.Shards[t.Partition].Bytes)
	return t.Note(documentCount, counted.splits)
}

func (s *signStep) prepare(ctx context.Context) error {
	if s.codec != nil {
		return nil
	}
	m, err := metric.New(s.Metric)
	if err != nil {
		return err
	}
	codec := metric.NewCodec(m)
	if !s.Items.IsZero() {
		items, err := s.Items.Get(ctx)
		if err != nil {
			return err
		}
		s.matcher = items.NewMatcher()
		s.matcher.Follow(codec, s.Metric)
	}
	s.codec = codec
	return nil
}

// withdrawIfContaminated takes a document that has just been signed. References are left as they are.
func (s *signStep) withdrawIfContaminated(t *engine.Task, d *index.Document, value []byte, isInput bool) {
	matches := s.matcher.Find(value)
	if len(matches) == 0 || !isInput {
		return
	}
	for _, m := range matches {
		decision.Leaks.Put(t, t.Partition, decision.Leak{
			Doc: corpus.NewDoc(t.Partition, d.Origin), Coverage: m.Coverage, Item: m.Item, ValueBytes: uint32(d.ValueBytes),
		})
	}
	t.Count(matchCount, len(matches))
	t.Count(contaminatedCount, 1)
	*d = index.Document{Origin: d.Origin, ID: d.ID, HasID: d.HasID}
}

func (s *signStep) writeSegment(t *engine.Task, c *corpus.Corpus, isInput bool) (counted tally, err error) {
	files := index.Files{Rows: s.Rows.File(t.Env, t.Partition), Signatures: s.Signatures.File(t.Env, t.Partition)}
	if err := s.writer.Open(t.Context, files, s.isRanked(isInput), storage.CreateOptions{}); err != nil {
		return counted, err
	}
	defer s.writer.Abort()
	shard := c.Shards[t.Partition]
	for split := shard.FirstSplit; split < shard.EndSplit; split++ {
		before := counted.documents
		if err := s.signSplit(t, c, split, &counted); err != nil {
			return counted, err
		}
		rows := int64(counted.documents - before)
		counted.splits = append(counted.splits, index.Counts{Rows: rows, Documents: rows})
	}
	if counted.documents == 0 {
		return counted, nil
	}
	stored, err := s.writer.Commit()
	t.Filled(s.Rows)
	t.Filled(s.Signatures)
	t.Count(engine.StoredBytes, stored)
	return counted, err
}

func (s *signStep) isRanked(isInput bool) bool { return isInput && !s.Keep.IsPosition() }

func (s *signStep) signSplit(t *engine.Task, c *corpus.Corpus, split int, counted *tally) error {
	isInput := split >= c.FirstInput
	isRanked := s.isRanked(isInput)
	isText := s.Metric.Kind() == table.Text
	before := counted.documents
	var problem error
	err := c.Scan(t.Context, split, t.IdleCores, func(row *table.Row) error {
		if counted.documents == math.MaxUint32 {
			return fmt.Errorf("%s and the small files before it have more than %d rows; run on fewer of them at a time", c.FileOf(split).Path, counted.documents)
		}
		d := index.Document{Origin: uint32(counted.documents), ID: row.ID, HasID: row.HasID}
		problem = s.sign(&d, row)
		switch {
		case problem != nil && !c.KeepBad:
			return table.ErrEnough
		case problem != nil || row.Bad:
			counted.bad++
		case !d.Judged:
			counted.null++
		case isText:
			counted.addText(row.Value)
		}
		counted.documents++
		if counted.documents%rowsBetweenReports == 0 {
			t.Progress(0)
		}
		counted.bytes += int(d.ValueBytes)
		if s.matcher != nil && d.Judged {
			s.withdrawIfContaminated(t, &d, row.Value, isInput)
		}
		if isRanked && d.Judged {
			d.Rank = s.Keep.Rank(row.Value, row.Rank)
		}
		return s.writer.Add(&d)
	})
	if errors.Is(err, table.ErrEnough) {
		return c.BadRow(t.Context, split, uint32(counted.documents-before), problem)
	}
	return err
}

// sign makes d a judged document if it can, and returns what is wrong with a value that the metric refuses.
func (s *signStep) sign(d *index.Document, row *table.Row) (problem error) {
	if row.Null || row.Bad {
		return nil
	}
	stored, digest, problem := s.codec.Sign(row.Value, row.Within)
	if errors.Is(problem, metric.ErrMatchesNothing) {
		return nil
	}
	if problem != nil {
		return problem
	}
	d.Judged = true
	d.Stored = stored
	d.Digest = digest
	d.ValueBytes = int64(len(row.Value))
	if s.Metric.HasFields() {
		d.ValueBytes = int64(fields.Bytes(row.Value))
	}
	return nil
}

package sign

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/change"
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
	Index            engine.Shared[index.Index]
	Metric           metric.Spec
	Keep             corpus.Keep
	Screens          []engine.Boxed[Screen]
	Rows, Signatures engine.Dataset

	// References have a codec of their own, because the screens observe that of the inputs.
	inputCodec, referenceCodec *metric.Codec
	writer                     index.Writer
}

// shardNote is what a task tells the driver.
type shardNote struct {
	Splits   []index.Counts
	Chats    ChatNotes        `json:",omitzero"`
	Oddities map[int]oddities `json:",omitempty"`
}

// rowsBetweenReports is how often a task shows that it is alive within a long split, such as a compressed file.
const rowsBetweenReports = 1 << 10

func (s *signStep) Run(t *engine.Task) error {
	x := s.Index.Get(t)
	hasSegment := t.Partition < len(x.Segments)
	if hasSegment && !x.Segments[t.Partition].IsOutdated {
		return nil
	}
	if err := s.prepare(t); err != nil {
		return err
	}
	files := index.Files{Rows: s.Rows.File(t.Env, t.Partition), Signatures: s.Signatures.File(t.Env, t.Partition)}
	if err := s.writer.Open(t.Context, files, s.isRanked(t.Partition >= x.FirstInputShard()), storage.CreateOptions{}); err != nil {
		return err
	}
	defer s.writer.Abort()
	signShard := s.signShard
	if hasSegment {
		signShard = s.signAgain
	}
	documents, err := signShard(t, x)
	t.Progress(x.Shards[t.Partition].Bytes)
	if err != nil || documents == 0 {
		return err
	}
	stored, err := s.writer.Commit()
	t.Filled(s.Rows)
	t.Filled(s.Signatures)
	t.Count(engine.StoredBytes, stored)
	return err
}

func (s *signStep) prepare(t *engine.Task) error {
	if s.inputCodec != nil {
		return nil
	}
	m, err := metric.New(s.Metric)
	if err != nil {
		return err
	}
	s.inputCodec, s.referenceCodec = metric.NewCodec(m), metric.NewCodec(m)
	for _, screen := range s.Screens {
		screen.Value.Start(t, s.inputCodec)
	}
	return nil
}

func (s *signStep) isRanked(isInput bool) bool { return isInput && !s.Keep.IsPosition() }

func (s *signStep) signAgain(t *engine.Task, x *index.Index) (documents int, err error) {
	lost, err := Again(t.Context, x, t.Partition, s.Metric, s.referenceCodec, func(d *index.Document) error {
		if documents++; documents%rowsBetweenReports == 0 {
			t.Progress(0)
		}
		return s.writer.Add(d)
	})
	t.Count(lostCount, lost)
	return documents, err
}

func (s *signStep) signShard(t *engine.Task, x *index.Index) (documents int, err error) {
	var counted tally
	var splits []index.Counts
	odd := map[int]oddities{}
	for split := x.Shards[t.Partition].FirstSplit; split < x.Shards[t.Partition].EndSplit; split++ {
		before := counted.documents
		if err := s.signSplit(t, &x.Corpus, split, &counted); err != nil {
			return 0, err
		}
		rows := int64(counted.documents - before)
		splits = append(splits, index.Counts{Rows: rows, Documents: rows})
		if counted.oddities != (oddities{}) {
			odd[split], counted.oddities = counted.oddities, oddities{}
		}
	}
	counted.report(t, t.Partition >= x.FirstInputShard())
	return counted.documents, t.Note(Documents, shardNote{splits, counted.notes, odd})
}

func (s *signStep) signSplit(t *engine.Task, c *corpus.Corpus, split int, counted *tally) error {
	isInput, codec := split >= c.FirstInput, s.referenceCodec
	if isInput {
		codec = s.inputCodec
		for _, screen := range s.Screens {
			if err := screen.Value.StartSplit(t, split); err != nil {
				return err
			}
		}
	}
	file := c.FileOf(split)
	hasRoleParts := slices.ContainsFunc(file.Columns.Parts, func(part table.Part) bool { return part.Role != "" })
	isRanked, isText := s.isRanked(isInput), s.Metric.Kind() == table.Text
	before := counted.documents
	var problem error
	var d index.Document
	err := c.Scan(t.Context, split, t.IdleCores, func(row *table.Row) error {
		if counted.documents == math.MaxUint32 {
			return fmt.Errorf("%s and the small files before it have more than %d rows; run on fewer of them at a time", c.FileOf(split).Path, counted.documents)
		}
		d = index.Document{Origin: uint32(counted.documents), ID: row.ID, HasID: row.HasID}
		d.Doc = corpus.NewDoc(t.Partition, d.Origin)
		problem = signRow(&d, row, s.Metric, codec)
		switch {
		case problem != nil && !c.KeepBad:
			return table.ErrStop
		case d.IsSigned && isText:
			counted.addText(row.Value)
		}
		if counted.documents++; counted.documents%rowsBetweenReports == 0 {
			t.Progress(0)
		}
		counted.bytes += int(d.ValueBytes)
		if row.Chat != nil || hasRoleParts {
			counted.notes.add(row, file.Columns.Roles, isInput, hasRoleParts)
		}
		switch {
		case isInput && s.screen(t, &d, row):
		case problem != nil || row.Bad:
			counted.bad++
		case !d.IsSigned:
			counted.null++
		}
		if isRanked && d.IsSigned {
			d.Rank = s.Keep.Rank(row.Value, row.Rank)
		}
		return s.writer.Add(&d)
	})
	if errors.Is(err, table.ErrStop) {
		return c.BadRow(t.Context, split, uint32(counted.documents-before), problem)
	}
	return err
}

// screen shows a row to every screen. If one removes it, the index stores it like a null, which matches nothing.
func (s *signStep) screen(t *engine.Task, d *index.Document, row *table.Row) (isRemoved bool) {
	for _, screen := range s.Screens {
		isRemoved = screen.Value.Removes(t, d, row) || isRemoved
	}
	if isRemoved {
		change.Stream.Put(t, t.Partition, change.Change{Doc: d.Doc, UnindexedBytes: d.ValueBytes})
		t.Count(screenedCount, 1)
		*d = index.Document{Origin: d.Origin, ID: d.ID, HasID: d.HasID}
	}
	return isRemoved
}

// signRow sets the signature of d, unless the row cannot match anything. It returns an error if the metric rejects the value.
func signRow(d *index.Document, row *table.Row, spec metric.Spec, codec *metric.Codec) (problem error) {
	if row.Null || row.Bad {
		return nil
	}
	stored, digest, problem := codec.Sign(row.Value, row.Within)
	if errors.Is(problem, metric.ErrMatchesNothing) {
		return nil
	} else if problem != nil {
		return problem
	}
	d.IsSigned, d.Stored, d.Digest, d.ValueBytes = true, stored, digest, int64(len(row.Value))
	if spec.HasFields() {
		d.ValueBytes = int64(fields.Bytes(row.Value))
	}
	return nil
}

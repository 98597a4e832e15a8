package stage

import (
	"errors"
	"unicode/utf8"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/storage"
)

func init() { engine.Register(&signStep{}) }

// Sign reads each split that has no index, and stores a segment for it.
func Sign(g *engine.Graph, p Plan) {
	step := &signStep{planned: p.step(), measured: measured{Spec: p.Metric}}
	step.Rows = g.Dataset("rows", p.FirstUnsigned, len(p.Splits))
	step.Signatures = g.Dataset("signatures", p.FirstUnsigned, len(p.Splits))
	g.Apply(step, step.Rows.Tasks(g))
}

// Signed completes the job's splits from the result of Sign.
func Signed(j *job.Job, env engine.Env, result *engine.Result) error {
	documents, err := engine.Notes[int64](result, Documents)
	if err != nil {
		return err
	}
	for i := range j.Splits {
		split := &j.Splits[i]
		if i > 0 {
			split.Position = j.Splits[i-1].Position + j.Splits[i-1].Documents
		}
		if i < j.FirstUnsigned {
			continue
		}
		split.Documents = documents[i]
		split.Segment = job.Segment{Rows: result.Datasets["rows"].File(env, i), Signatures: result.Datasets["signatures"].File(env, i)}
		split.FirstRow = split.Position - j.Splits[j.FileOf(i).FirstSplit].Position
		split.FirstOriginRow = split.FirstRow
	}
	return nil
}

type signStep struct {
	planned
	measured
	Rows, Signatures engine.Dataset

	writer job.SegmentWriter
}

func (s *signStep) Run(t *engine.Task) error {
	if err := errors.Join(s.load(t), s.loadMetric()); err != nil {
		return err
	}
	isInput := t.Partition >= s.job.FirstInput
	ranked := isInput && !s.job.Keep.IsPosition()
	segment := job.Segment{Rows: s.Rows.File(t.Env, t.Partition), Signatures: s.Signatures.File(t.Env, t.Partition)}
	if err := s.writer.Open(t.Context, segment, ranked, storage.CreateOptions{}); err != nil {
		return err
	}
	defer s.writer.Abort()

	var documents, valueBytes, unjudged, bad, garbled int
	isText := s.Spec.Kind() == table.Text
	var d job.Document
	err := s.job.Scan(t.Context, t.Partition, func(row *table.Row) error {
		if problem := s.sign(&d, row); problem != nil && !s.job.KeepBad {
			return s.job.BadRow(t.Context, t.Partition, row.Index, problem)
		} else if problem != nil || row.Bad {
			bad++
		}
		if documents++; d.Size == job.Unjudged {
			unjudged++
		} else if valueBytes += len(row.Value); ranked {
			d.Rank = s.job.Keep.Rank(row)
		}
		if isText && d.Size != job.Unjudged && startsGarbled(row.Value) {
			garbled++
		}
		return s.writer.Add(&d)
	})
	if err != nil {
		return err
	}
	stored, err := s.writer.Commit()
	if err != nil {
		return err
	}
	t.Count(engine.StoredBytes, stored)
	t.Count(ValueBytes, valueBytes)
	t.Count(Garbled, garbled)
	if isInput {
		t.Count(Documents, documents)
		t.Count(Unmatchable, unjudged-bad)
		t.Count(BadRows, bad)
	}
	t.Progress(s.job.Splits[t.Partition].Bytes)
	return t.Note(Documents, documents)
}

// startsGarbled looks only at the start of a text, which is enough to notice a legacy code page.
func startsGarbled(text []byte) bool {
	end := min(len(text), 64)
	for end < min(len(text), 64+utf8.UTFMax) && !utf8.RuneStart(text[end]) {
		end++
	}
	return !utf8.Valid(text[:end])
}

// sign fills in d, and returns what is wrong with a value that the metric refuses.
func (s *signStep) sign(d *job.Document, row *table.Row) (problem error) {
	d.Origin, d.ID, d.HasID = row.Index, row.ID, row.HasID
	if !row.Null && !row.Bad {
		if d.Stored, d.Digest, problem = s.codec.Sign(row.Value); problem == nil {
			d.Size = uint32(len(row.Value))
			return nil
		}
	}
	d.Stored, d.Digest, d.Size, d.Rank = nil, metric.Digest{}, job.Unjudged, job.Rank{}
	if errors.Is(problem, metric.ErrMatchesNothing) {
		return nil
	}
	return problem
}

package write

import (
	"github.com/neardup/neardup/internal/corpus/decision"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/output"
)

func init() { engine.Register(&indexStep{}) }

// indexStep copies the kept documents of a shard of the input into the index, and
// sends each member of a cluster, and each leak, to its file with its id and row.
type indexStep struct {
	common
	ClusterFiles, LeakFiles int

	reader index.Reader
	writer index.Writer
	id     []byte
}

func (s *indexStep) Run(t *engine.Task) error {
	x, err := s.Index.Get(t.Context)
	if err != nil {
		return err
	}
	decisions := decision.Stream.Sorted(t, nil)
	leaked := decision.Leaks.Sorted(t, nil)
	passOn := func(d *index.Document) (isRemoved bool) {
		if next := leaked.Peek(); next != nil && next.Doc == d.Doc {
			d.ValueBytes = int64(next.ValueBytes)
			s.id = x.AppendID(s.id[:0], d)
			for leak := range leaked.WithKey(uint64(d.Doc)) {
				leaks.Put(t, leakFileOf(x, leak, s.LeakFiles), leak, s.id)
			}
			return true
		}
		decided, found := decisions.Find(uint64(d.Doc))
		if !found {
			return false
		}
		s.id = x.AppendID(s.id[:0], d)
		m := member{Decision: decided, RowInShard: d.RowInShard, ValueBytes: uint32(d.ValueBytes)}
		members.Put(t, record.Partition(uint64(x.Position(m.Cluster)), s.ClusterFiles), m, s.id)
		return decided.Removes()
	}
	if t.Partition >= x.FirstInputShard() {
		return s.writeSegment(t, x, passOn)
	}
	return s.reader.Each(t.Context, x, t.Partition, index.WithoutSignatures, func(d *index.Document) error {
		passOn(d)
		return nil
	})
}

func (s *indexStep) writeSegment(t *engine.Task, x *index.Index, passOn func(*index.Document) (isRemoved bool)) error {
	files := output.IndexFiles(s.Dir, s.Fingerprint, t.Partition-x.FirstInputShard())
	if err := s.writer.Open(t.Context, files, false, s.Create); err != nil {
		return err
	}
	defer s.writer.Abort()
	shard := x.Shards[t.Partition]
	bySplit := make([]output.Totals, shard.EndSplit-shard.FirstSplit)
	err := s.reader.Each(t.Context, x, t.Partition, index.WithSignatures, func(d *index.Document) error {
		isRemoved := passOn(d)
		totals := &bySplit[x.LocateOrigin(d).Split-shard.FirstSplit]
		totals.Documents++
		totals.Bytes += d.ValueBytes
		if isRemoved {
			return nil
		}
		totals.Kept++
		totals.KeptBytes += d.ValueBytes
		return s.writer.Add(d)
	})
	if err != nil {
		return err
	}
	stored, err := s.writer.Commit()
	if err != nil {
		return err
	}
	t.Count(engine.StoredBytes, stored)
	note := map[int]output.Totals{}
	for i, totals := range bySplit {
		note[shard.FirstSplit+i] = totals
	}
	return t.Note(totalsNote, note)
}

package write

import (
	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/output"
)

func init() { engine.Register(&indexStep{}) }

// indexStep copies the kept documents of a shard of the input into index/, and counts them.
type indexStep struct {
	target
	Fingerprint string

	reader index.Reader
	writer index.Writer
}

func (s *indexStep) Run(t *engine.Task) error {
	x := s.Index.Get(t)
	changes := change.Stream.Sorted(t, nil)
	files := output.IndexFiles(s.Dir, s.Fingerprint, t.Partition-x.FirstInputShard())
	if err := s.writer.Open(t.Context, files, false, s.Create); err != nil {
		return err
	}
	defer s.writer.Abort()
	shard := x.Shards[t.Partition]
	bySplit := make([]output.Totals, shard.EndSplit-shard.FirstSplit)
	err := s.reader.Each(t.Context, x, t.Partition, index.WithSignatures, func(d *index.Document) error {
		removal, isRemoved := changes.Find(uint64(d.Doc))
		totals := &bySplit[x.LocateOrigin(d).Split-shard.FirstSplit]
		totals.Documents++
		totals.Bytes += d.ValueBytes + removal.UnindexedBytes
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

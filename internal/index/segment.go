package index

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/storage"
)

// storedRow is what the rows frame stores for each document.
type storedRow struct {
	Digest             metric.Digest
	Origin, ValueBytes uint32
}

// notSigned is the stored ValueBytes of a document that is not compared.
const notSigned = math.MaxUint32

// batchBytes keeps a batch small enough for the CPU cache.
const batchBytes = 256 << 10

// batch holds the four frames of a sequence of documents.
type batch struct{ rows, ranks, names, signatures []byte }

func (b *batch) reset() { *b = batch{b.rows[:0], b.ranks[:0], b.names[:0], b.signatures[:0]} }

// Writer makes segments, and reuses its memory.
type Writer struct {
	rowFile, signatureFile *workfile.Writer
	withRanks              bool
	batch
}

// Open starts a segment.
func (w *Writer) Open(ctx context.Context, files Files, withRanks bool, options storage.CreateOptions) (err error) {
	w.withRanks = withRanks
	w.reset()
	if w.rowFile, err = workfile.Create(ctx, files.Rows, options); err != nil {
		return err
	}
	if w.signatureFile, err = workfile.Create(ctx, files.Signatures, options); err != nil {
		w.rowFile.Abort()
	}
	return err
}

// Add appends a document.
func (w *Writer) Add(d *Document) error {
	row := storedRow{Digest: d.Digest, Origin: d.Origin, ValueBytes: notSigned}
	if d.IsSigned {
		row.ValueBytes = uint32(d.ValueBytes)
	}
	w.rows = record.Append(w.rows, row)
	w.signatures = append(w.signatures, d.Stored...)
	if w.withRanks {
		w.ranks = record.Append(w.ranks, d.Rank)
	}
	w.names = binary.AppendUvarint(w.names, uint64(len(d.Stored)))
	if d.HasID {
		w.names = binary.AppendUvarint(w.names, uint64(len(d.ID))+1)
		w.names = append(w.names, d.ID...)
	} else {
		w.names = append(w.names, 0)
	}
	if len(w.signatures)+len(w.rows)+len(w.names) < batchBytes {
		return nil
	}
	return w.flush()
}

func (w *Writer) flush() error {
	defer w.reset()
	if err := w.rowFile.Write(w.rows, w.ranks, w.names); err != nil {
		return err
	}
	return w.signatureFile.Write(w.signatures)
}

// Commit publishes the segment, and returns the bytes stored.
func (w *Writer) Commit() (int, error) {
	if err := w.flush(); err != nil {
		return 0, err
	}
	return int(w.rowFile.Bytes + w.signatureFile.Bytes), errors.Join(w.rowFile.Commit(), w.signatureFile.Commit())
}

// Abort drops the segment unless it was committed.
func (w *Writer) Abort() {
	w.rowFile.Abort()
	w.signatureFile.Abort()
}

// Detail says how much of each document to read.
type Detail bool

// Signatures take most of the space, so they are in a separate file that a reader can skip.
const (
	WithoutSignatures Detail = false
	WithSignatures    Detail = true
)

// Reader reads segments, and reuses its memory.
type Reader struct{ batch }

// Each visits the documents of a shard in order.
func (r *Reader) Each(ctx context.Context, x *Index, shard int, detail Detail, visit func(*Document) error) error {
	segment := x.Segments[shard]
	if segment.Documents == 0 {
		return nil // the sign stage writes no files for an empty segment
	}
	rowFile, err := workfile.Open(ctx, segment.Rows)
	if err != nil {
		return err
	}
	defer rowFile.Close()
	var signatureFile *workfile.Reader
	if detail == WithSignatures {
		if signatureFile, err = workfile.Open(ctx, segment.Signatures); err != nil {
			return err
		}
		defer signatureFile.Close()
	}

	isCompacted := x.FileOf(x.Shards[shard].FirstSplit).Compacted
	d := new(Document)
	d.Doc = corpus.NewDoc(shard, 0)
	for {
		more, err := r.readBatch(rowFile, signatureFile)
		if !more || err != nil {
			return err
		}
		for unread := r.batch; len(unread.rows) > 0; d.Doc++ {
			if !unread.takeDocument(d, detail) {
				return &workfile.DamageError{Path: segment.Rows.Path()}
			}
			d.RowInShard = d.Origin
			if isCompacted {
				d.RowInShard = d.Doc.Index()
			}
			if err := visit(d); err != nil {
				return err
			}
		}
	}
}

func (r *Reader) readBatch(rowFile, signatureFile *workfile.Reader) (more bool, err error) {
	r.reset()
	if r.rows, err = rowFile.Next(r.rows); errors.Is(err, io.EOF) {
		return false, nil
	}
	if err == nil {
		r.ranks, err = rowFile.Next(r.ranks)
	}
	if err == nil {
		r.names, err = rowFile.Next(r.names)
	}
	if err == nil && signatureFile != nil {
		r.signatures, err = signatureFile.Next(r.signatures)
	}
	return true, err
}

// takeDocument decodes and consumes the batch's first document. It reports false if the batch is truncated.
func (b *batch) takeDocument(d *Document, detail Detail) bool {
	row, ok := take(&b.rows, uint64(record.Size[storedRow]()))
	if !ok {
		return false
	}
	stored := record.View[storedRow](row)[0]
	d.Digest = stored.Digest
	d.Origin = stored.Origin
	d.IsSigned = stored.ValueBytes != notSigned
	d.ValueBytes = 0
	if d.IsSigned {
		d.ValueBytes = int64(stored.ValueBytes)
	}
	if rank, isRanked := take(&b.ranks, uint64(record.Size[corpus.Rank]())); isRanked {
		d.Rank = record.View[corpus.Rank](rank)[0]
	}

	signatureBytes, ok := takeVarint(&b.names)
	if ok && detail == WithSignatures {
		d.Stored, ok = take(&b.signatures, signatureBytes)
	}
	if !ok {
		return false
	}
	idBytesPlusOne, ok := takeVarint(&b.names)
	d.HasID = idBytesPlusOne > 0
	d.ID = nil
	if d.HasID {
		d.ID, ok = take(&b.names, idBytesPlusOne-1)
	}
	return ok
}

func take(data *[]byte, count uint64) (taken []byte, ok bool) {
	if count > uint64(len(*data)) {
		return nil, false
	}
	taken = (*data)[:count]
	*data = (*data)[count:]
	return taken, true
}

func takeVarint(data *[]byte) (value uint64, ok bool) {
	value, size := binary.Uvarint(*data)
	if size <= 0 {
		return 0, false
	}
	*data = (*data)[size:]
	return value, true
}

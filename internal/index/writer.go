package index

import (
	"context"
	"encoding/binary"
	"errors"
	"math"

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

package job

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/storage"
)

// Segment holds the signed documents of one split, in work files or in an index.
// They come in batches. For each, Signatures has one frame, and Rows has three:
// rows, ranks (empty if all are zero), and ids with the lengths of the signatures.
type Segment struct{ Rows, Signatures workfile.Ref }

// Row is the fixed part of a signed document.
type Row struct {
	Digest metric.Digest
	// Origin is the row in the split of the input.
	Origin uint32
	// Size is the length of the value, or Unjudged.
	Size uint32
}

// Unjudged is the Size of a row that matches nothing: a null or a bad one.
const Unjudged = math.MaxUint32

// ValueBytes is the length of the value, and 0 for an unjudged row.
func (r Row) ValueBytes() int64 {
	if r.Size == Unjudged {
		return 0
	}
	return int64(r.Size)
}

// Document is a signed document. Its slices belong to whoever yields it.
type Document struct {
	Doc Doc
	Row
	Rank  Rank
	ID    []byte
	HasID bool
	// Stored is the signature in the form of metric.Codec. It is empty for an unjudged row.
	Stored []byte
}

// batchBytes keeps a batch in the cache.
const batchBytes = 256 << 10

// SegmentWriter makes a segment.
type SegmentWriter struct {
	rowFile, signatureFile       *workfile.Writer
	ranked                       bool
	rows, ranks, ids, signatures []byte
}

// Open starts a segment, reusing the memory of the last.
func (w *SegmentWriter) Open(ctx context.Context, s Segment, ranked bool, options storage.CreateOptions) (err error) {
	w.ranked = ranked
	if w.rowFile, err = workfile.Create(ctx, s.Rows, options); err != nil {
		return err
	}
	if w.signatureFile, err = workfile.Create(ctx, s.Signatures, options); err != nil {
		w.rowFile.Abort()
	}
	return err
}

// Add appends a document.
func (w *SegmentWriter) Add(d *Document) error {
	w.rows, w.signatures = record.Append(w.rows, d.Row), append(w.signatures, d.Stored...)
	w.ids = binary.AppendUvarint(w.ids, uint64(len(d.Stored)))
	if w.ranked {
		w.ranks = record.Append(w.ranks, d.Rank)
	}
	if d.HasID {
		w.ids = append(binary.AppendUvarint(w.ids, uint64(len(d.ID))+1), d.ID...)
	} else {
		w.ids = append(w.ids, 0)
	}
	if len(w.signatures)+len(w.rows)+len(w.ids) < batchBytes {
		return nil
	}
	return w.flush()
}

func (w *SegmentWriter) flush() error {
	err := w.rowFile.Write(w.rows, w.ranks, w.ids)
	if err == nil {
		err = w.signatureFile.Write(w.signatures)
	}
	w.rows, w.ranks, w.ids, w.signatures = w.rows[:0], w.ranks[:0], w.ids[:0], w.signatures[:0]
	return err
}

// Commit publishes the segment, and returns the bytes stored.
func (w *SegmentWriter) Commit() (int, error) {
	if err := w.flush(); err != nil {
		return 0, err
	}
	return int(w.rowFile.Bytes + w.signatureFile.Bytes), errors.Join(w.rowFile.Commit(), w.signatureFile.Commit())
}

// Abort drops the segment unless it was committed.
func (w *SegmentWriter) Abort() {
	w.rowFile.Abort()
	w.signatureFile.Abort()
}

// SegmentReader reads segments, and reuses its memory.
type SegmentReader struct {
	rows, ranks, ids, signatures []byte
}

// Each visits the documents of a split in order, with their signatures only if asked.
func (r *SegmentReader) Each(ctx context.Context, j *Job, split int, withSignatures bool, visit func(*Document) error) error {
	segment := j.Splits[split].Segment
	rowFile, err := workfile.Open(ctx, segment.Rows)
	if err != nil {
		return err
	}
	defer rowFile.Close()
	frames, files := []*[]byte{&r.rows, &r.ranks, &r.ids}, []*workfile.Reader{rowFile, rowFile, rowFile}
	if r.signatures = r.signatures[:0]; withSignatures {
		signatureFile, err := workfile.Open(ctx, segment.Signatures)
		if err != nil {
			return err
		}
		defer signatureFile.Close()
		frames, files = append(frames, &r.signatures), append(files, signatureFile)
	}
	d := &Document{Doc: NewDoc(split, 0)}
	for {
		for i, frame := range frames {
			if *frame, err = files[i].Next((*frame)[:0]); errors.Is(err, io.EOF) && i == 0 {
				return nil
			} else if err != nil {
				return err
			}
		}
		if err := r.eachInBatch(d, withSignatures, visit); errors.Is(err, workfile.ErrDamaged) {
			return fmt.Errorf("%s %w", segment.Rows.Path(), err)
		} else if err != nil {
			return err
		}
	}
}

func (r *SegmentReader) eachInBatch(d *Document, withSignatures bool, visit func(*Document) error) error {
	ranks, ids, signatures := record.View[Rank](r.ranks), r.ids, r.signatures
	for i, row := range record.View[Row](r.rows) {
		if d.Row = row; i < len(ranks) {
			d.Rank = ranks[i]
		}
		size, used := binary.Uvarint(ids)
		if used <= 0 || withSignatures && size > uint64(len(signatures)) {
			return workfile.ErrDamaged
		}
		if ids = ids[used:]; withSignatures {
			d.Stored, signatures = signatures[:size], signatures[size:]
		}
		length, used := binary.Uvarint(ids)
		if d.HasID = length > 0; d.HasID {
			length--
		}
		if used <= 0 || length > uint64(len(ids)-used) {
			return workfile.ErrDamaged
		}
		d.ID, ids = ids[used:][:length], ids[used+int(length):]
		if err := visit(d); err != nil {
			return err
		}
		d.Doc++
	}
	return nil
}

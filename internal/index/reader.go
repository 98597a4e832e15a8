package index

import (
	"context"
	"encoding/binary"
	"errors"
	"io"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/workfile"
)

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

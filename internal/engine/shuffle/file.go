package shuffle

import (
	"context"
	"crypto/rand"
	"hash/crc32"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/storage"
)

// runWriter stores pieces of a spool, end to end in one file.
type runWriter struct {
	spool *spool
	file  storage.Writer
	// piece is the one being written.
	piece reference
	err   error

	compressor     spill.Compressor
	header, buffer []byte
}

func newRunWriter(ctx context.Context, folder string, s *spool) (w *runWriter, err error) {
	w = &runWriter{spool: s}
	rand.Read(w.piece.Run[:])
	w.file, err = storage.Create(ctx, w.piece.path(folder), storage.CreateOptions{ExpectedSize: s.recordBytes})
	return w, err
}

// writePiece stores the blocks of some partitions, after a reference to an earlier piece.
func (w *runWriter) writePiece(before reference, partitions []int) (reference, error) {
	w.piece = reference{Run: w.piece.Run, Offset: w.piece.Offset + w.piece.Length}
	w.write(record.Append(w.header[:0], before))
	for _, partition := range partitions {
		for b := range w.spool.blocks(partition, &w.buffer) {
			if !b.isCompressed() {
				b.data, _ = w.compressor.Compress(b.data)
			}
			w.header = appendFrameHeader(w.header[:0], partition, b)
			w.write(w.header)
			w.write(b.data)
		}
		w.spool.release(partition)
	}
	w.spool.host.moved()
	return w.piece, w.err
}

func (w *runWriter) write(data []byte) {
	if w.err == nil {
		_, w.err = w.file.Write(data)
	}
	w.piece.Checksum = crc32.Update(w.piece.Checksum, castagnoli, data)
	w.piece.Length += int64(len(data))
}

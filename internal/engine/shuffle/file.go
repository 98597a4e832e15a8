package shuffle

import (
	"context"
	"crypto/rand"
	"hash/crc32"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/storage"
)

// fileWriter writes the pieces of a spool one after another into a shuffle file.
type fileWriter struct {
	spool *spool
	file  storage.Writer
	// piece points to the piece that is being written.
	piece pointer
	err   error

	compressor     spill.Compressor
	header, buffer []byte
}

func newFileWriter(ctx context.Context, folder string, s *spool) (w *fileWriter, err error) {
	w = &fileWriter{spool: s}
	rand.Read(w.piece.File[:])
	w.file, err = storage.Create(ctx, w.piece.path(folder), storage.CreateOptions{ExpectedSize: s.recordBytes})
	return w, err
}

// writePiece writes a pointer to the previous piece for the same address, and then the blocks of the partitions.
func (w *fileWriter) writePiece(before pointer, partitions []int) (pointer, error) {
	w.piece = pointer{File: w.piece.File, Offset: w.piece.Offset + w.piece.Length}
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

func (w *fileWriter) write(data []byte) {
	if w.err == nil {
		_, w.err = w.file.Write(data)
	}
	w.piece.Checksum = crc32.Update(w.piece.Checksum, castagnoli, data)
	w.piece.Length += int64(len(data))
}

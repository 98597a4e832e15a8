package shuffle

import (
	"bufio"
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"slices"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/engine/workfile"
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

// pointer locates a piece in a shuffle file. The zero value means no piece.
type pointer struct {
	File           [12]byte
	Checksum       uint32
	Offset, Length int64
}

func (r pointer) path(folder string) string {
	return storage.Join(folder, hex.EncodeToString(r.File[:]))
}

type frameHeader struct{ Partition, StoredBytes, RecordBytes uint32 }

const frameHeaderBytes = 12

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func appendFrameHeader(dst []byte, partition int, b block) []byte {
	return record.Append(dst, frameHeader{uint32(partition), uint32(len(b.data)), uint32(b.recordBytes)})
}

func appendFrame(dst []byte, partition int, b block) []byte {
	return append(appendFrameHeader(dst, partition, b), b.data...)
}

// visitor receives each block of an element. The block is valid only until the visitor returns.
type visitor func(partition int, b block)

// pieceReader reads the pieces of elements, and reuses its buffers.
type pieceReader struct {
	folder   string
	buffered *bufio.Reader
	data     []byte
	// compressor is for blocks that do not fit in memory once they are read.
	compressor spill.Compressor
}

// read visits the blocks of an inline or stored element. A piece's checksum is verified only after its blocks were
// visited, so after an error the caller must discard them.
func (r *pieceReader) read(ctx context.Context, e Element, host *Host, visit visitor) error {
	if e.Kind == inline {
		readInline(e.Payload, visit)
		return nil
	}
	for piece := decode[pointer](e.Payload); piece.Length > 0; {
		path := piece.path(r.folder)
		var err error
		piece, err = r.readPiece(ctx, piece, visit)
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, workfile.ErrDamaged) {
			return &workfile.DamageError{Path: path}
		} else if err != nil {
			return err
		}
		host.moved()
	}
	return nil
}

func readInline(frames []byte, visit visitor) {
	for len(frames) > 0 {
		header := decode[frameHeader](frames)
		frames = frames[frameHeaderBytes:]
		visit(int(header.Partition), block{frames[:header.StoredBytes], int(header.RecordBytes)})
		frames = frames[header.StoredBytes:]
	}
}

func (r *pieceReader) readPiece(ctx context.Context, piece pointer, visit visitor) (before pointer, err error) {
	file, err := storage.Open(ctx, storage.Object{Path: piece.path(r.folder), Size: piece.Offset + piece.Length})
	if err != nil {
		return before, err
	}
	defer file.Close()
	stream, err := file.Stream(piece.Offset, piece.Length)
	if err != nil {
		return before, err
	}
	defer stream.Close()
	if r.buffered == nil {
		r.buffered = bufio.NewReaderSize(nil, 64<<10)
	}
	r.buffered.Reset(stream)

	var checksum uint32
	left := piece.Length
	next := func(count int) error {
		if left -= int64(count); left < 0 {
			return workfile.ErrDamaged
		}
		r.data = slices.Grow(r.data[:0], count)[:count]
		_, err := io.ReadFull(r.buffered, r.data)
		checksum = crc32.Update(checksum, castagnoli, r.data)
		return err
	}
	if err := next(record.Size[pointer]()); err != nil {
		return before, err
	}
	before = decode[pointer](r.data)
	for left > 0 {
		if err := next(frameHeaderBytes); err != nil {
			return before, err
		}
		header := decode[frameHeader](r.data)
		if err := next(int(header.StoredBytes)); err != nil {
			return before, err
		}
		visit(int(header.Partition), block{r.data, int(header.RecordBytes)})
	}
	if checksum != piece.Checksum {
		return before, workfile.ErrDamaged
	}
	return before, nil
}

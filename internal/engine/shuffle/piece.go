package shuffle

import (
	"bufio"
	"context"
	"encoding/hex"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"slices"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/storage"
)

// reference says where a piece is. Its zero value stands for none.
type reference struct {
	Run            [12]byte
	Checksum       uint32
	Offset, Length int64
}

func (r reference) path(folder string) string {
	return storage.Join(folder, hex.EncodeToString(r.Run[:]))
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

// visitor is given each block of an element, valid until it returns.
type visitor func(partition int, b block)

// pieceReader reads elements, and reuses its memory.
type pieceReader struct {
	folder   string
	buffered *bufio.Reader
	data     []byte
}

// read visits the blocks of an inline or stored element. After an error they must not be used.
func (r *pieceReader) read(ctx context.Context, e Element, host *Host, visit visitor) error {
	if e.Kind == inline {
		readInline(e.Payload, visit)
		return nil
	}
	for piece := decode[reference](e.Payload); piece.Length > 0; {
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

func (r *pieceReader) readPiece(ctx context.Context, piece reference, visit visitor) (before reference, err error) {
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
	if err := next(record.Size[reference]()); err != nil {
		return before, err
	}
	before = decode[reference](r.data)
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

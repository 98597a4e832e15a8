package textfile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"

	"golang.org/x/text/transform"

	"github.com/neardup/neardup/internal/format/table"
)

const (
	// maxRowBytes leaves a document of the largest size room for escapes and other fields.
	maxRowBytes = table.MaxValueBytes + table.MaxValueBytes/4
	// bufferBytes is small enough for a core's own cache.
	bufferBytes = 256 << 10
)

// Piece is a row with the separator and white space around it, or text between rows.
type Piece struct {
	// Size is 0 if more data is needed, or if the file has ended.
	Size int
	// Row is the part of the piece that holds a row; nil for blank lines, headers and brackets.
	Row []byte
	// Indent is the number of bytes before Row.
	Indent int
	// Separator is the number of leading bytes, such as a comma, that Copy drops if this becomes the first row.
	Separator int
}

// Cutter cuts the text of one file into pieces.
type Cutter interface {
	// Cut returns the piece at the start of data. At the end of the file it is
	// called once with no data. An error means that no further row can be found.
	Cut(data []byte, atEOF bool) (Piece, error)
}

var buffers = sync.Pool{New: func() any { return new([bufferBytes]byte) }}

// reader buffers the decoded text of a file and divides it into pieces.
type reader struct {
	ctx  context.Context
	file File
	// The file's bytes pass through these in turn: as stored, decompressed, and as UTF-8.
	stored *rangeReader
	plain  io.ReadCloser
	text   io.Reader

	// buffer is the pooled array, until a piece needs a larger one. unread is a slice of buffer.
	pooled *[bufferBytes]byte
	buffer []byte
	unread []byte
	atEOF  bool
	// offset is where unread starts in the decoded text.
	offset int64
	// hasBOM is set once a byte-order mark has been read.
	hasBOM   bool
	rowLimit int
}

// open starts reading at offset, which must be 0 unless the file is plain UTF-8.
// The caller expects to need about expected stored bytes, but may read on.
func (f File) open(ctx context.Context, offset, expected int64) (*reader, error) {
	r := &reader{ctx: ctx, file: f, offset: offset, rowLimit: maxRowBytes}
	r.stored = newRangeReader(f.Source, offset, expected)
	plain, err := decompress(ctx, newInput(r.stored), f.Form.Compression)
	if err != nil {
		r.stored.Close()
		return nil, f.explain(err, r.stored)
	}
	if f.idleCores != nil && f.Form.Compression != "" && f.Source.Size() > aheadBytes {
		plain = &readAhead{plain: plain, idleCores: f.idleCores}
	}
	r.plain = plain
	r.text = plain
	if f.Form.Encoding != "" {
		r.text = transform.NewReader(plain, utf16Decoder{bigEndian: f.Form.Encoding == utf16BE})
	}
	r.pooled = buffers.Get().(*[bufferBytes]byte)
	r.buffer = r.pooled[:]
	return r, nil
}

func (r *reader) close() {
	r.plain.Close()
	r.stored.Close()
	buffers.Put(r.pooled)
}

// next returns the next piece and its bytes, which are valid until the next call.
func (r *reader) next(cutter Cutter) (Piece, []byte, error) {
	for {
		if r.offset == 0 && bytes.HasPrefix(r.unread, []byte(BOM)) {
			r.hasBOM = true
			return Piece{Size: len(BOM)}, r.advance(len(BOM)), nil
		}
		piece, err := cutter.Cut(r.unread, r.atEOF)
		if err != nil {
			return Piece{}, nil, r.failAt(r.offset+int64(piece.Indent), err)
		}
		if piece.Size > 0 || r.atEOF {
			return piece, r.advance(piece.Size), nil
		}
		if err := r.fill(); err != nil {
			return Piece{}, nil, err
		}
	}
}

// pieceStart returns the offset that decides which split the next piece is in.
// A byte-order mark counts as the start of the first line.
func (r *reader) pieceStart() int64 {
	if r.hasBOM && r.offset == int64(len(BOM)) {
		return 0
	}
	return r.offset
}

func (r *reader) advance(n int) []byte {
	passed := r.unread[:n]
	r.unread = r.unread[n:]
	r.offset += int64(n)
	return passed
}

// fill reads more text. A cutter rescans the piece from its start after each fill, so the amount doubles for a long piece.
func (r *reader) fill() error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	kept := len(r.unread)
	if kept >= r.rowLimit {
		return r.failAt(r.offset, fmt.Errorf(
			"the row is longer than the limit of %d MiB; split the document, or close the quote or bracket that is left open",
			r.rowLimit>>20))
	}
	want := min(max(2*kept, bufferBytes), r.rowLimit)
	if want > len(r.buffer) {
		size := max(want, 2*len(r.buffer))
		if size > r.rowLimit/2 {
			size = r.rowLimit // avoids growing once more, which would need two huge buffers at once
		}
		r.buffer = make([]byte, size)
	}
	copy(r.buffer, r.unread)
	for kept < want && !r.atEOF {
		n, err := r.text.Read(r.buffer[kept:want])
		kept += n
		r.atEOF = errors.Is(err, io.EOF) && r.stored.failure == nil
		if err != nil && !r.atEOF {
			return r.file.explain(err, r.stored)
		}
	}
	r.unread = r.buffer[:kept]
	return nil
}

// skipLine skips the rest of the current line, but stops looking at the offset limit.
func (r *reader) skipLine(limit int64) error {
	for r.offset < limit {
		if _, size := CutLine(r.unread, r.atEOF); size > 0 || r.atEOF {
			r.advance(size)
			return nil
		}
		r.advance(max(len(r.unread)-1, 0)) // the last byte may be half of a CRLF
		if err := r.fill(); err != nil {
			return err
		}
	}
	return nil
}

// copyTo writes the next n bytes of text to w, or all that are left.
func (r *reader) copyTo(w io.Writer, n int64) error {
	for {
		part := r.advance(int(min(n, int64(len(r.unread)))))
		if _, err := w.Write(part); err != nil {
			return r.file.writeError(err)
		}
		n -= int64(len(part))
		if n == 0 || r.atEOF {
			return nil
		}
		if err := r.fill(); err != nil {
			return err
		}
	}
}

func (r *reader) failAt(offset int64, problem error) error {
	place, err := r.placeOf(offset)
	if err != nil {
		return err
	}
	return fmt.Errorf("%s, %s: %w", r.file.Source.Name(), place, problem)
}

// placeOf reads the file again to find the line number of an offset in the decoded text. It closes r's decompressor.
func (r *reader) placeOf(offset int64) (string, error) {
	r.plain.Close() // there may not be enough memory for two decompressors
	again, err := r.file.open(r.ctx, 0, min(offset+bufferBytes, math.MaxInt32))
	if err != nil {
		return "", err
	}
	defer again.close()
	var counter lineCounter
	if err := again.copyTo(&counter, offset); err != nil {
		return "", err
	}
	if r.file.Form.Compression != "" {
		// Damaged data produces bad rows before the checksum is reached, so read on to report the real cause.
		if err := again.copyTo(io.Discard, 64<<20); err != nil {
			return "", err
		}
	}
	return fmt.Sprintf("line %d", counter.endings+1), nil
}

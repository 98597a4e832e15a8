package textfile

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"sync"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
	"golang.org/x/sync/semaphore"
)

const (
	gzipHeader     = "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff" // no name, no time
	lastFlateBlock = "\x03\x00"                                 // empty, and marked as final
)

// gzipReader moves from one gzip member to the next itself, because the library reports no error
// for a file that is truncated inside the header of a later member.
type gzipReader struct {
	*gzip.Reader
	in *input
}

func newGzipReader(_ context.Context, in *input) (io.ReadCloser, error) {
	members, err := gzip.NewReader(in.Reader)
	if err != nil {
		return nil, err
	}
	members.Multistream(false)
	return &gzipReader{Reader: members, in: in}, nil
}

func (r *gzipReader) Read(p []byte) (int, error) {
	for {
		n, err := r.Reader.Read(p)
		if !errors.Is(err, io.EOF) {
			return n, err
		}
		if n > 0 {
			return n, nil
		}
		if _, err := r.in.Peek(1); err != nil {
			return 0, err
		}
		if err := r.Reset(r.in.Reader); err != nil {
			return 0, unexpected(err)
		}
		r.Multistream(false)
	}
}

// gzipWriter joins all blocks into one gzip member, as pigz does.
type gzipWriter struct {
	compressor
	dst io.Writer
	// header is nil once it is written.
	header []byte
	// crc and size cover all the text written so far.
	crc, size uint32
}

func newGzipWriter(dst io.Writer, idleCores *semaphore.Weighted) compressor {
	return &gzipWriter{compressor: inBlocks(packFlate)(dst, idleCores), dst: dst, header: []byte(gzipHeader)}
}

func (w *gzipWriter) Write(p []byte) (int, error) {
	if w.header != nil {
		if _, err := w.dst.Write(w.header); err != nil {
			return 0, err
		}
		w.header = nil
	}
	w.crc = crc32.Update(w.crc, crc32.IEEETable, p)
	w.size += uint32(len(p))
	return w.compressor.Write(p)
}

func (w *gzipWriter) Close() error {
	// This writes the header if there was no text.
	if _, err := w.Write(nil); err != nil {
		return err
	}
	if err := w.compressor.Close(); err != nil {
		return err
	}
	trailer := binary.LittleEndian.AppendUint32([]byte(lastFlateBlock), w.crc)
	_, err := w.dst.Write(binary.LittleEndian.AppendUint32(trailer, w.size))
	return err
}

var flateWriters = sync.Pool{New: func() any {
	w, _ := flate.NewWriter(nil, flate.DefaultCompression) // the level is valid
	return w
}}

// packFlate ends on a byte boundary without ending the stream, so that blocks can be joined.
func packFlate(dst, text []byte) []byte {
	w := flateWriters.Get().(*flate.Writer)
	defer flateWriters.Put(w)
	packed := bytes.NewBuffer(dst)
	w.Reset(packed)
	_, _ = w.Write(text) // writing to memory cannot fail
	_ = w.Flush()
	return packed.Bytes()
}

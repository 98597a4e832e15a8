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
)

const (
	gzipHeader     = "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff" // no name, no time
	lastFlateBlock = "\x03\x00"                                 // empty, and marked as final
)

// newGzipReader reads one member at a time, because the library reports no error for a file that is truncated inside the
// header of a later member.
func newGzipReader(_ context.Context, in *input) (io.ReadCloser, error) {
	member, err := gzip.NewReader(in.Reader)
	if err != nil {
		return nil, err
	}
	member.Multistream(false)
	return &members{member, in, func() error {
		defer member.Multistream(false)
		return member.Reset(in.Reader)
	}}, nil
}

// members reads compressed streams that follow each other as one text.
type members struct {
	io.ReadCloser
	in        *input
	startNext func() error
}

func (r *members) Read(p []byte) (int, error) {
	for {
		n, err := r.ReadCloser.Read(p)
		if !errors.Is(err, io.EOF) {
			return n, err
		}
		if n > 0 {
			return n, nil
		}
		if _, err := r.in.Peek(1); err != nil {
			return 0, err
		}
		if err := r.startNext(); err != nil {
			return 0, unexpected(err)
		}
	}
}

func newGzipWriter(to sink) compressor {
	crc := crc32.NewIEEE()
	return &enclosed{compressor: inBlocks(packFlate)(to), dst: to, header: []byte(gzipHeader), checksum: crc,
		trailer: func(textBytes int64) ([]byte, error) {
			trailer := binary.LittleEndian.AppendUint32([]byte(lastFlateBlock), crc.Sum32())
			return binary.LittleEndian.AppendUint32(trailer, uint32(textBytes)), nil
		}}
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

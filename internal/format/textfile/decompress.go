package textfile

import (
	"bufio"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// maxWindowBytes is also the limit that the zstd command applies by default.
const maxWindowBytes = 128 << 20

func compressionOf(start []byte) string {
	switch {
	case hasMagic(start, "\x1f\x8b"):
		return gzipped
	case hasMagic(start, "\x28\xb5\x2f\xfd"):
		return zstded
	case len(start) >= 4 && start[0]&0xf0 == 0x50 && string(start[1:4]) == "\x2a\x4d\x18":
		return zstded // a skippable frame, as pzstd writes first
	}
	return ""
}

// hasMagic is true also of a file that is cut short within the magic number.
func hasMagic(start []byte, magic string) bool {
	n := min(len(start), len(magic))
	return n > 0 && string(start[:n]) == magic[:n]
}

// newInput buffers stored bytes for a decompressor. Reads larger than the
// buffer bypass it, so plain text is not copied twice.
func newInput(stored io.Reader) *bufio.Reader {
	return bufio.NewReaderSize(stored, 32<<10)
}

func decompress(stored *bufio.Reader, compression string) (io.ReadCloser, error) {
	switch compression {
	case "":
		return io.NopCloser(stored), nil
	case gzipped:
		members, err := gzip.NewReader(stored)
		if err != nil {
			return nil, unexpected(err)
		}
		members.Multistream(false)
		return &gzipReader{Reader: members, stored: stored}, nil
	case zstded:
		frames, err := zstd.NewReader(stored, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false),
			zstd.WithDecoderMaxWindow(maxWindowBytes), zstd.WithDecoderMaxMemory(maxWindowBytes))
		if err != nil {
			return nil, err
		}
		return frames.IOReadCloser(), nil
	}
	return nil, refusal("unknown compression " + compression)
}

func isWindowTooLarge(err error) bool {
	return errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded)
}

// gzipReader steps from member to member itself, because the library takes a
// file that is cut inside a later member's header for a whole one.
type gzipReader struct {
	*gzip.Reader
	stored *bufio.Reader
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
		if _, err := r.stored.Peek(1); err != nil {
			return 0, err
		}
		if err := r.Reset(r.stored); err != nil {
			return 0, unexpected(err)
		}
		r.Multistream(false)
	}
}

func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

package textfile

import (
	"bytes"
	"context"
	"io"

	"github.com/klauspost/compress/s2"
)

// snappyMagic starts Snappy's own framing format, which python-snappy and snzip write. Hadoop has another.
const snappyMagic = "\xff\x06\x00\x00sNaPpY"

func newSnappyReader(_ context.Context, in *input) (io.ReadCloser, error) {
	const maxBlockBytes = 64 << 10
	return io.NopCloser(s2.NewReader(in, s2.ReaderMaxBlockSize(maxBlockBytes))), nil
}

// packSnappy starts each block with the magic number, which the format allows anywhere.
func packSnappy(dst, text []byte) []byte {
	if len(text) == 0 {
		return append(dst, snappyMagic...)
	}
	packed := bytes.NewBuffer(dst)
	w := s2.NewWriter(packed, s2.WriterSnappyCompat(), s2.WriterConcurrency(1))
	_, _ = w.Write(text) // writing to memory cannot fail
	_ = w.Close()
	return packed.Bytes()
}

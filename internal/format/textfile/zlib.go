package textfile

import (
	"context"
	"hash/adler32"
	"io"

	"github.com/klauspost/compress/zlib"
)

// Hadoop's .deflate files are zlib streams (RFC 1950).
const zlibHeader = "\x78\x9c"

func isZlib(start []byte) bool {
	const deflate, divisor = 8, 31
	return len(start) >= 2 && start[0]&0x8f == deflate && (int(start[0])<<8|int(start[1]))%divisor == 0
}

func newZlibReader(_ context.Context, in *input) (io.ReadCloser, error) {
	stream, err := zlib.NewReader(in.Reader)
	if err != nil {
		return nil, err
	}
	return &members{stream, in, func() error { return stream.(zlib.Resetter).Reset(in.Reader, nil) }}, nil
}

func newZlibWriter(to sink) compressor {
	adler := adler32.New()
	return &enclosed{compressor: inBlocks(packFlate)(to), dst: to, header: []byte(zlibHeader), checksum: adler,
		trailer: func(int64) ([]byte, error) { return adler.Sum([]byte(lastFlateBlock)), nil }}
}

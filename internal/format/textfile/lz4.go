package textfile

import (
	"context"
	"encoding/binary"
	"io"

	"github.com/pierrec/lz4/v4"
)

const lz4Magic = "\x04\x22\x4d\x18"

// hasLZ4AfterSkippable reports whether an LZ4 frame follows a skippable frame, which looks the same in LZ4 as in zstd.
func hasLZ4AfterSkippable(in *input) bool {
	const headerBytes = 8
	start, _ := in.Peek(headerBytes) // the next read returns any error
	if len(start) < headerBytes || !isSkippable(start) {
		return false
	}
	next := headerBytes + int(binary.LittleEndian.Uint32(start[4:]))
	start, _ = in.Peek(next + len(lz4Magic))
	return len(start) > next && string(start[next:]) == lz4Magic
}

func newLZ4Reader(_ context.Context, in *input) (io.ReadCloser, error) {
	return io.NopCloser(lz4.NewReader(in.Reader)), nil
}

// lz4Writer writes one frame, since some readers stop after the first. It is fast enough on one core.
type lz4Writer struct{ *lz4.Writer }

func newLZ4Writer(to sink) compressor {
	w := lz4.NewWriter(to)
	_ = w.Apply(lz4.BlockSizeOption(lz4.Block1Mb)) // the size is valid
	return lz4Writer{w}
}

func (lz4Writer) wait() {}

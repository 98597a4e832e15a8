package textfile

import (
	"bytes"
	"context"
	"errors"
	"io"

	// xzreader is several times faster than xzwriter's reader and can limit its memory, but it cannot write.
	xzreader "github.com/mikelolasagasti/xz"
	xzwriter "github.com/ulikunitz/xz"
	"github.com/ulikunitz/xz/lzma"
)

const xzMagic = "\xfd7zXZ\x00"

type xzReader struct {
	streams *xzreader.Reader
	stored  *xzContainer
}

func newXZReader(ctx context.Context, in *input) (io.ReadCloser, error) {
	stored := newXZContainer(ctx, in)
	streams, err := xzreader.NewReader(stored, maxWindowBytes)
	if err != nil {
		stored.dictionary.Release()
		return nil, explainXZ(err)
	}
	return &xzReader{streams, stored}, nil
}

func explainXZ(err error) error {
	switch {
	case errors.Is(err, xzreader.ErrBuf):
		return io.ErrUnexpectedEOF
	case errors.Is(err, xzreader.ErrOptions), errors.Is(err, xzreader.ErrUnsupportedCheck):
		return unsupportedError("the xz data uses a filter or a check that neardup does not support, such as --arm64 or --riscv; " + repackXZ)
	}
	return err
}

const repackXZ = "unpack it with `xz -d`, and compress it again with the default options"

func (r *xzReader) Read(p []byte) (int, error) {
	n, err := r.streams.Read(p)
	return n, explainXZ(err)
}

func (r *xzReader) memoryFor(int64) int64 { return r.stored.dictionary.Bytes }

func (r *xzReader) Close() error {
	r.streams = nil
	r.stored.dictionary.Release()
	return nil
}

func packXZ(dst, text []byte) []byte {
	packed := bytes.NewBuffer(dst)
	// The options are valid, and writing to memory cannot fail.
	w, _ := xzwriter.WriterConfig{DictCap: max(len(text), lzma.MinDictCap)}.NewWriter(packed)
	_, _ = w.Write(text)
	_ = w.Close()
	return packed.Bytes()
}

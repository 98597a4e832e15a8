package textfile

import (
	"bytes"
	"context"
	"errors"
	"io"

	// xzreader is several times faster than xzwriter's reader and can limit its memory, but it cannot write.
	xzreader "github.com/mikelolasagasti/xz"
	xzwriter "github.com/ulikunitz/xz"

	"github.com/neardup/neardup/internal/memory"
)

var errXZDictionary = unsupportedError("an xz dictionary is larger than 2 GiB, or larger than both 64 MiB and the file's first dictionary, or the file is damaged; " +
	"unpack it with `xz -d`, and compress it again")

type xzReader struct {
	streams    *xzreader.Reader
	dictionary int64
	release    func()
}

func newXZReader(ctx context.Context, in *input) (_ io.ReadCloser, err error) {
	r := &xzReader{dictionary: firstDictionary(in)}
	if r.dictionary > maxWindowBytes {
		return nil, errXZDictionary
	}
	if r.streams, err = xzreader.NewReader(in, uint32(max(r.dictionary, xzreader.DefaultDictMax))); err != nil {
		return nil, explainXZ(err)
	}
	r.release, err = memory.Reserve(ctx, r.dictionary)
	return r, err
}

// firstDictionary returns the dictionary size that the first block declares, or 0.
func firstDictionary(in *input) int64 {
	const streamHeaderBytes, maxBlockHeaderBytes, checksumBytes, largestCode = 12, 1024, 4, 40
	start, _ := in.Peek(streamHeaderBytes + maxBlockHeaderBytes) // the next read returns any error
	if len(start) <= streamHeaderBytes {
		return 0
	}
	header := start[streamHeaderBytes:]
	header = header[:min(4*(int(header[0])+1)-checksumBytes, len(header))]
	// The last filter is LZMA2. Its id and the length of its settings are followed by a code for the dictionary size.
	at := bytes.LastIndex(header, []byte{0x21, 1})
	if at < 0 || at+2 >= len(header) {
		return 0
	}
	code := min(int64(header[at+2]), largestCode)
	return (2 | code&1) << (code/2 + 11)
}

func explainXZ(err error) error {
	switch {
	case errors.Is(err, xzreader.ErrBuf):
		return io.ErrUnexpectedEOF
	case errors.Is(err, xzreader.ErrMemlimit):
		return errXZDictionary
	}
	return err
}

func (r *xzReader) Read(p []byte) (int, error) {
	n, err := r.streams.Read(p)
	return n, explainXZ(err)
}

func (r *xzReader) memoryFor(int64) int64 { return r.dictionary }

func (r *xzReader) Close() error {
	if r.streams != nil {
		r.streams = nil
		r.release()
	}
	return nil
}

func packXZ(dst, text []byte) []byte {
	packed := bytes.NewBuffer(dst)
	// The options are valid, and writing to memory cannot fail.
	w, _ := xzwriter.WriterConfig{DictCap: blockBytes}.NewWriter(packed)
	_, _ = w.Write(text)
	_ = w.Close()
	return packed.Bytes()
}

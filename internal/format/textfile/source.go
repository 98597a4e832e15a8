package textfile

import (
	"errors"
	"fmt"
	"io"

	"github.com/neardup/neardup/internal/format/table"
)

// rangeReader reads a source from an offset to its end. It first asks only for
// the bytes that the caller expects to need, since a remote store sends all it
// is asked for.
type rangeReader struct {
	src        table.Source
	stream     io.ReadCloser
	offset     int64
	streamEnd  int64
	nextLength int64
	// failure is the store's own error, which a decompressor might disguise.
	failure error
}

func newRangeReader(src table.Source, offset, expected int64) *rangeReader {
	return &rangeReader{src: src, offset: offset, nextLength: max(expected, 1)}
}

func (r *rangeReader) Read(p []byte) (int, error) {
	if r.failure != nil {
		return 0, r.failure
	}
	if r.offset >= r.src.Size() {
		return 0, io.EOF
	}
	if r.stream == nil {
		length := min(r.nextLength, r.src.Size()-r.offset)
		stream, err := r.src.Stream(r.offset, length)
		if err != nil {
			r.failure = err
			return 0, err
		}
		r.stream = stream
		r.streamEnd = r.offset + length
		r.nextLength = 2 * length
	}
	n, err := r.stream.Read(p[:min(int64(len(p)), r.streamEnd-r.offset)])
	r.offset += int64(n)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		r.failure = err
	case r.offset == r.streamEnd:
		r.Close()
	case err != nil:
		r.failure = fmt.Errorf("it ended at byte %d of %d: %w", r.offset, r.src.Size(), io.ErrUnexpectedEOF)
	}
	return n, r.failure
}

func (r *rangeReader) Close() {
	if r.stream != nil {
		r.stream.Close()
		r.stream = nil
	}
}

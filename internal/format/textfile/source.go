package textfile

import (
	"bufio"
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
		r.nextLength = max(2*length, r.nextLength)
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

// input buffers stored bytes for a decompressor. Reads larger than the
// buffer bypass it, so plain text is not copied twice.
type input struct {
	*bufio.Reader
	stored *rangeReader
}

func newInput(stored *rangeReader) *input {
	const leastBytes, mostBytes = 512, 32 << 10
	size := min(max(stored.src.Size(), leastBytes), mostBytes)
	return &input{Reader: bufio.NewReaderSize(stored, int(size)), stored: stored}
}

// offset is that of the next byte in the file.
func (in *input) offset() int64 { return in.stored.offset - int64(in.Buffered()) }

func (in *input) seek(offset int64) {
	in.stored.Close()
	in.stored.offset = offset
	in.Reset(in.stored)
}

package textfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/neardup/neardup/internal/format/table"
)

// rangeReader reads a source from an offset to its end. Its first request covers only the bytes
// that the caller expects to need, because remote storage sends everything that is requested.
type rangeReader struct {
	src        table.Source
	stream     io.ReadCloser
	offset     int64
	streamEnd  int64
	nextLength int64
	// failure is the storage's own error, which a decompressor might report as damage.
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
	const minBytes, maxBytes = 512, 32 << 10
	size := min(max(stored.src.Size(), minBytes), maxBytes)
	return &input{Reader: bufio.NewReaderSize(stored, int(size)), stored: stored}
}

// offset returns the position in the file of the next byte to be read.
func (in *input) offset() int64 { return in.stored.offset - int64(in.Buffered()) }

func (in *input) seek(offset int64) {
	in.stored.Close()
	in.stored.offset = offset
	in.Reset(in.stored)
}

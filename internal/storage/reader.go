package storage

import (
	"context"
	"fmt"
	"io"
	"net/http"
)

// content is an open file. A range that is passed to it is never empty, and is within the file's size.
type content interface {
	stream(offset, length int64) (io.ReadCloser, error)
	close() error
}

// Reader reads ranges of one version of a file. It is safe for concurrent use.
type Reader struct {
	object  Object
	content content
}

// Open prepares to read an object, whose Size must be set. If its Version is set too and the file has changed, Open, a
// read or Close returns ErrChanged. Otherwise the current content is read. Cancelling ctx makes later reads fail.
func Open(ctx context.Context, object Object) (*Reader, error) {
	content, err := fileSystemOf(object.Path).open(ctx, object)
	if err != nil {
		return nil, err
	}
	return &Reader{object, content}, nil
}

// OpenWhole starts to read the current content of a file, in one request, and returns its size.
func OpenWhole(ctx context.Context, path string) (stream io.ReadCloser, size int64, err error) {
	return fileSystemOf(path).openWhole(ctx, path)
}

// Name returns the file's path.
func (r *Reader) Name() string { return r.object.Path }

// Size returns the file's length in bytes.
func (r *Reader) Size() int64 { return r.object.Size }

// ReadAt implements io.ReaderAt. On an object store each call is a request.
func (r *Reader) ReadAt(p []byte, offset int64) (int, error) {
	stream, err := r.Stream(offset, int64(len(p)))
	if err != nil {
		return 0, err
	}
	defer stream.Close()
	n := int(max(0, min(int64(len(p)), r.object.Size-offset)))
	if _, err := io.ReadFull(stream, p[:n]); err != nil {
		return 0, err
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// Stream reads length bytes from offset, or up to the end of the file, in one request.
func (r *Reader) Stream(offset, length int64) (io.ReadCloser, error) {
	if offset < 0 || length < 0 {
		return nil, fmt.Errorf("%s: cannot read %d bytes at offset %d", r.object.Path, length, offset)
	}
	if n := min(length, r.object.Size-offset); n > 0 {
		return r.content.stream(offset, n)
	}
	return http.NoBody, nil
}

// Close releases the file. Callers must check its error, because it reports a local file that changed while it was
// open.
func (r *Reader) Close() error { return r.content.close() }

func changedError(path string) error {
	return fmt.Errorf("%s: %w; run again once nothing is writing to it", path, ErrChanged)
}

// shortError reports a file that ends before its stated size. It is not io.EOF, which would look like a normal end.
func shortError(object Object) error {
	if object.Version != "" {
		return changedError(object.Path)
	}
	return fmt.Errorf("%s is shorter than the %d bytes expected: %w", object.Path, object.Size, io.ErrUnexpectedEOF)
}

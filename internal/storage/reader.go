package storage

import (
	"context"
	"fmt"
	"io"
)

// content is an open file. Ranges given to it are not empty and lie within the file.
type content interface {
	readFull(p []byte, offset int64) error
	stream(offset, length int64) (io.ReadCloser, error)
	close() error
}

// Reader reads ranges of one version of a file. It is safe for concurrent use.
type Reader struct {
	object  Object
	content content
}

// Open prepares to read an object, whose Size must be set. With a Version, a
// file that has changed gives ErrChanged from Open, a read or Close; without,
// whatever is there is read. Cancelling ctx fails later reads.
func Open(ctx context.Context, object Object) (*Reader, error) {
	content, err := fileSystemOf(object.Path).open(ctx, object)
	if err != nil {
		return nil, err
	}
	return &Reader{object, content}, nil
}

// OpenWhole starts to read whatever is at a path, in one request, and returns its size.
func OpenWhole(ctx context.Context, path string) (stream io.ReadCloser, size int64, err error) {
	return fileSystemOf(path).openWhole(ctx, path)
}

// Name returns the file's path.
func (r *Reader) Name() string { return r.object.Path }

// Size returns the file's length in bytes.
func (r *Reader) Size() int64 { return r.object.Size }

// ReadAt implements io.ReaderAt. On an object store each call is a request.
func (r *Reader) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.clip(offset, int64(len(p)))
	if err != nil {
		return 0, err
	}
	if n > 0 {
		if err := r.content.readFull(p[:n], offset); err != nil {
			return 0, err
		}
	}
	if int(n) < len(p) {
		return int(n), io.EOF
	}
	return int(n), nil
}

// Stream reads length bytes from offset, or up to the end of the file, in one request.
func (r *Reader) Stream(offset, length int64) (io.ReadCloser, error) {
	n, err := r.clip(offset, length)
	if err != nil {
		return nil, err
	}
	if n == 0 {
		return io.NopCloser(io.MultiReader()), nil
	}
	return r.content.stream(offset, n)
}

// Close releases the file. Its error matters: only now is it known that a
// local file did not change while it was read.
func (r *Reader) Close() error { return r.content.close() }

func (r *Reader) clip(offset, length int64) (int64, error) {
	if offset < 0 || length < 0 {
		return 0, fmt.Errorf("%s: cannot read %d bytes at offset %d", r.object.Path, length, offset)
	}
	return max(0, min(length, r.object.Size-offset)), nil
}

func changedError(path string) error {
	return fmt.Errorf("%s: %w; run again once nothing is writing to it", path, ErrChanged)
}

// shortError is for a file that ends before its stated size. It is never
// io.EOF, which a caller would take for the proper end.
func shortError(object Object) error {
	if object.Version != "" {
		return changedError(object.Path)
	}
	return fmt.Errorf("%s is shorter than the %d bytes expected: %w", object.Path, object.Size, io.ErrUnexpectedEOF)
}

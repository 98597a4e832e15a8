// Package storage reads and writes files on the local disk, Google Cloud
// Storage (gs://) and Amazon S3 (s3://) through one small set of functions.
//
// Reads are pinned to the version of a file that was seen, and writes are atomic.
// As on an object store, only files exist: a folder is what lies below a path.
package storage

import (
	"context"
	"errors"
	"io"
)

// Object is one version of a file.
type Object struct {
	Path string `json:"path"`
	Size int64  `json:"size"`
	// Version is a GCS generation, an S3 ETag or a local modification time.
	Version string `json:"version,omitempty"`
}

var (
	// ErrChanged means that a file is no longer the version that was seen.
	ErrChanged = errors.New("the file changed while it was in use")
	// ErrLocked means that a live process holds the lock.
	ErrLocked = errors.New("another run is writing to it")
)

// CreateOptions apply to local files; an object store needs neither.
type CreateOptions struct {
	// TempDir holds the file until Commit. It must be on the same file system
	// as the file, and is the file's own folder by default.
	TempDir string
	// Sync makes the file survive a power cut once Commit has returned.
	Sync bool
}

// Writer is a file that appears, whole, at Commit.
type Writer interface {
	io.Writer
	// Commit publishes the file. Of several writers of one path the last wins.
	Commit() (Object, error)
	// Abort drops the file. After Commit it does nothing, so it can be deferred.
	Abort()
}

// fileSystem is the local disk or the object stores.
type fileSystem interface {
	stat(ctx context.Context, path string) (Object, error)
	list(ctx context.Context, dir string) ([]Object, error)
	open(ctx context.Context, object Object) (content, error)
	create(ctx context.Context, path string, options CreateOptions) (Writer, error)
	remove(ctx context.Context, path string) error
	removeAll(ctx context.Context, dir string) error
	lock(ctx context.Context, dir string) (context.Context, func() error, error)
}

func fileSystemOf(path string) fileSystem {
	if IsRemote(path) {
		return remote{}
	}
	return local{}
}

// Stat returns the current version of a file. If there is none, or the path
// is a folder, the error wraps fs.ErrNotExist.
func Stat(ctx context.Context, path string) (Object, error) {
	return fileSystemOf(path).stat(ctx, path)
}

// List returns every file below dir, hidden ones too, in byte order of their
// paths. Symbolic links below dir are listed and not followed. A dir that does
// not exist is empty.
func List(ctx context.Context, dir string) ([]Object, error) {
	return fileSystemOf(dir).list(ctx, dir)
}

// Create starts a file, making its folders as needed. Cancelling ctx fails the Writer.
func Create(ctx context.Context, path string, options CreateOptions) (Writer, error) {
	return fileSystemOf(path).create(ctx, path, options)
}

// ReadFile returns the whole of a small file.
func ReadFile(ctx context.Context, path string) ([]byte, error) {
	// A file that is replaced between Stat and the read is simply read again.
	for attempt := 1; ; attempt++ {
		data, err := readCurrent(ctx, path)
		if !errors.Is(err, ErrChanged) || attempt == 5 {
			return data, err
		}
	}
}

func readCurrent(ctx context.Context, path string) ([]byte, error) {
	object, err := Stat(ctx, path)
	if err != nil {
		return nil, err
	}
	reader, err := Open(ctx, object)
	if err != nil {
		return nil, err
	}
	data := make([]byte, object.Size)
	_, err = reader.ReadAt(data, 0)
	if err := errors.Join(err, reader.Close()); err != nil {
		return nil, err
	}
	return data, nil
}

// WriteFile makes a file atomically.
func WriteFile(ctx context.Context, path string, data []byte, options CreateOptions) error {
	writer, err := Create(ctx, path, options)
	if err != nil {
		return err
	}
	defer writer.Abort()
	if _, err := writer.Write(data); err != nil {
		return err
	}
	_, err = writer.Commit()
	return err
}

// Remove deletes a file if it exists.
func Remove(ctx context.Context, path string) error {
	return fileSystemOf(path).remove(ctx, path)
}

// RemoveAll deletes dir and all below it. It never follows a symbolic link.
func RemoveAll(ctx context.Context, dir string) error {
	return fileSystemOf(dir).removeAll(ctx, dir)
}

// Lock claims dir, or fails with ErrLocked while another live process has it.
// The context returned ends with ctx, on release, and when the lock is lost;
// context.Cause then says why. Release may be called after ctx has ended.
func Lock(ctx context.Context, dir string) (held context.Context, release func() error, err error) {
	return fileSystemOf(dir).lock(ctx, dir)
}

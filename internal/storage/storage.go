// Package storage reads and writes files on the local disk and on object stores through one small set of functions. A
// path's scheme, such as gs:// or s3://, selects the store. To add a store, see the scheme type in store.go.
//
// Writes are atomic, and a read fails if the file is no longer the version that was listed. As on an object store, only
// files exist, and a folder is just the files below a path.
//
// A fence is a file that a writer needs in order to commit. A run that takes over an output removes the fence of the
// earlier run, so that workers which are still alive cannot overwrite anything. A lease is a lock on an object store.
package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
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
	// ErrFenced means that a writer's fence has been removed.
	ErrFenced = errors.New("another run has taken over from this one")
	// ErrLocked means that a live process holds the lock.
	ErrLocked = errors.New("another run is writing to it")
)

// Encoding holds the HTTP headers of an object that is stored with a Content-Encoding. It is zero for other files.
type Encoding struct{ Compression, ContentType string }

// CreateOptions say how a file is written.
type CreateOptions struct {
	// Fence, unless empty, is a file that must still exist at Commit. Once the fence's folder is removed, this writer
	// cannot overwrite newer files. On a local disk that folder must be TempDir. A store must support conditional
	// writes.
	Fence string
	// ExpectedSize, unless 0, sets the buffer size of a small local file and the part size of an object over 20 GB.
	ExpectedSize int64
	// Encoding is ignored for a local file.
	Encoding Encoding
	// TempDir holds a local file until Commit. It must be on the same file system
	// as the file, and is the file's own folder by default.
	TempDir string
	// Sync makes a local file survive a power cut once Commit has returned.
	Sync bool
	// SyncLater, together with Sync, leaves the sync to a Syncer on the same machine, so that Commit does not wait.
	SyncLater bool
}

// Writer writes a file that becomes visible, complete, only at Commit.
type Writer interface {
	io.Writer
	// Commit publishes the file. If several writers without a fence have the same path, the last to commit wins.
	Commit() (Object, error)
	// Abort drops the file. After Commit it does nothing, so it can be deferred.
	Abort()
}

// fileSystem is the local disk or the object stores.
type fileSystem interface {
	stat(ctx context.Context, path string) (Object, Encoding, error)
	walk(ctx context.Context, dir string, visit func(Object)) error
	openWhole(ctx context.Context, path string) (io.ReadCloser, int64, error)
	open(ctx context.Context, object Object) (content, error)
	create(ctx context.Context, path string, options CreateOptions) (Writer, error)
	remove(ctx context.Context, path string) error
	removeAll(ctx context.Context, dir string) error
	lock(ctx context.Context, dir string) (*Hold, error)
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
	object, _, err := fileSystemOf(path).stat(ctx, path)
	return object, err
}

// EncodingOf returns the encoding of a file.
func EncodingOf(ctx context.Context, path string) (Encoding, error) {
	_, encoding, err := fileSystemOf(path).stat(ctx, path)
	if !slices.Contains([]string{"gzip", "x-gzip", "zstd"}, strings.ToLower(encoding.Compression)) {
		return Encoding{}, err
	}
	return encoding, err
}

// List returns every file below dir, hidden ones too, in byte order of their
// paths. Symbolic links below dir are listed and not followed. A dir that does
// not exist is empty.
func List(ctx context.Context, dir string) ([]Object, error) {
	var objects []Object
	if err := Walk(ctx, dir, func(object Object) { objects = append(objects, object) }); err != nil {
		return nil, err
	}
	SortByPath(objects)
	return objects, nil
}

// Walk visits the files that List returns, in no particular order.
func Walk(ctx context.Context, dir string, visit func(Object)) error {
	return fileSystemOf(dir).walk(ctx, dir, visit)
}

// SortByPath puts objects in the order of List.
func SortByPath(objects []Object) {
	slices.SortFunc(objects, func(a, b Object) int { return strings.Compare(a.Path, b.Path) })
}

// Create starts a file, making its folders as needed. Cancelling ctx fails the Writer.
func Create(ctx context.Context, path string, options CreateOptions) (Writer, error) {
	return fileSystemOf(path).create(ctx, path, options)
}

func checkFence(ctx context.Context, fence, path string) error {
	if fence == "" {
		return nil
	}
	_, err := Stat(ctx, fence)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("cannot write %s: %w", path, ErrFenced)
	}
	return err
}

// ReadFile returns the whole of a small file.
func ReadFile(ctx context.Context, path string) ([]byte, error) {
	// A file that is replaced between the Stat and the read is read again.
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

// WriteFile writes a whole file atomically.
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

// Hold is a lock on a folder.
type Hold struct {
	// Context ends when Lock's context ends, and when the lock is released or lost. context.Cause then says why.
	Context context.Context
	// Release may be called after Context has ended.
	Release func() error
	// IsExclusive is false if the file system or store cannot guarantee that there is only one holder.
	IsExclusive bool
}

// Lock claims dir, or fails with ErrLocked while another live process has it.
func Lock(ctx context.Context, dir string) (*Hold, error) { return fileSystemOf(dir).lock(ctx, dir) }

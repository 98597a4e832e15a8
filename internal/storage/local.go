package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
)

// local is the fileSystem of paths that have no scheme.
type local struct{}

func localObject(path string, info fs.FileInfo) Object {
	return Object{Path: path, Size: info.Size(), Version: strconv.FormatInt(info.ModTime().UnixNano(), 10)}
}

// isMissing also covers a path in which a file is used as a folder.
func isMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

func missingError(path string) error { return fmt.Errorf("%s: %w", path, fs.ErrNotExist) }

func (local) stat(_ context.Context, path string) (object Object, _ Encoding, err error) {
	info, err := os.Stat(path)
	switch {
	case isMissing(err):
		err = missingError(path)
	case err == nil && info.IsDir():
		err = fmt.Errorf("%s is a folder: such a %w", path, fs.ErrNotExist)
	case err == nil:
		object = localObject(path, info)
	}
	return object, Encoding{}, err
}

func (local) openWhole(ctx context.Context, path string) (io.ReadCloser, int64, error) {
	object, err := Stat(ctx, path)
	if err != nil {
		return nil, 0, err
	}
	object.Version = ""
	reader, err := Open(ctx, object)
	if err != nil {
		return nil, 0, err
	}
	return struct {
		io.Reader
		io.Closer
	}{io.NewSectionReader(reader, 0, object.Size), reader}, object.Size, nil
}

func (local) walk(ctx context.Context, dir string, visit func(Object)) error {
	// The final separator lets dir itself be a symbolic link.
	return filepath.WalkDir(dir+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var info fs.FileInfo
			info, err = entry.Info()
			if err == nil {
				visit(localObject(path, info))
			}
		}
		// A file that is deleted during the walk is skipped.
		if err != nil && !isMissing(err) {
			return err
		}
		return context.Cause(ctx)
	})
}

func (local) remove(_ context.Context, path string) error {
	if err := os.Remove(path); !isMissing(err) {
		return err
	}
	return nil
}

func (local) removeAll(_ context.Context, dir string) error {
	if dir == "" {
		return nil
	}
	if err := os.RemoveAll(filepath.Clean(dir)); !isMissing(err) {
		return err
	}
	return nil
}

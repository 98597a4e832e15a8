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

type local struct{}

func localObject(path string, info fs.FileInfo) Object {
	return Object{Path: path, Size: info.Size(), Version: strconv.FormatInt(info.ModTime().UnixNano(), 10)}
}

// isMissing also covers a path that runs through a file.
func isMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

func missingError(path string) error { return fmt.Errorf("%s: %w", path, fs.ErrNotExist) }

func (local) stat(_ context.Context, path string) (Object, Encoding, error) {
	object, err := statLocal(path)
	return object, Encoding{}, err
}

func statLocal(path string) (Object, error) {
	info, err := os.Stat(path)
	switch {
	case isMissing(err):
		return Object{}, missingError(path)
	case err != nil:
		return Object{}, err
	case info.IsDir():
		return Object{}, fmt.Errorf("%s is a folder: such a %w", path, fs.ErrNotExist)
	}
	return localObject(path, info), nil
}

func (local) openWhole(ctx context.Context, path string) (io.ReadCloser, int64, error) {
	object, err := statLocal(path)
	if err != nil {
		return nil, 0, err
	}
	object.Version = ""
	reader, err := Open(ctx, object)
	if err != nil {
		return nil, 0, err
	}
	stream, err := reader.Stream(0, object.Size)
	if err != nil {
		reader.Close()
		return nil, 0, err
	}
	return struct {
		io.Reader
		io.Closer
	}{stream, reader}, object.Size, nil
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
		// What is deleted during the walk is left out.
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

package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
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

func (local) stat(_ context.Context, path string) (Object, error) {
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

func (local) list(ctx context.Context, dir string) ([]Object, error) {
	var objects []Object
	// The final separator lets dir itself be a symbolic link.
	err := filepath.WalkDir(dir+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			var info fs.FileInfo
			info, err = entry.Info()
			if err == nil {
				objects = append(objects, localObject(path, info))
			}
		}
		// What is deleted during the walk is left out.
		if err != nil && !isMissing(err) {
			return err
		}
		return context.Cause(ctx)
	})
	if err != nil {
		return nil, err
	}
	slices.SortFunc(objects, func(a, b Object) int { return strings.Compare(a.Path, b.Path) })
	return objects, nil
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

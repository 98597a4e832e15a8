package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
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
			if info, err = entry.Info(); err == nil {
				objects = append(objects, localObject(path, info))
			}
		}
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

// lock uses flock on the folder itself: it leaves no file, and the kernel lets
// go when the process dies.
func (local) lock(ctx context.Context, dir string) (context.Context, func() error, error) {
	if err := makeFolder(dir, true); err != nil {
		return nil, nil, writeError(dir, err)
	}
	folder, err := os.Open(dir)
	if err != nil {
		return nil, nil, err
	}
	err = syscall.Flock(int(folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		folder.Close()
		return nil, nil, lockedError(dir)
	}
	if err != nil {
		// Some network and FUSE file systems cannot lock; refusing them would help no one.
		unsupported := errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK) || errors.Is(err, syscall.EBADF)
		if !unsupported {
			folder.Close()
			return nil, nil, fmt.Errorf("cannot lock %s: %w", dir, err)
		}
	}
	held, cancel := context.WithCancel(ctx)
	return held, func() error {
		cancel()
		if err := folder.Close(); !errors.Is(err, fs.ErrClosed) {
			return err
		}
		return nil
	}, nil
}

func lockedError(dir string) error {
	return fmt.Errorf("%s: %w; wait for that run to end, or choose another folder", dir, ErrLocked)
}

func (local) open(ctx context.Context, object Object) (content, error) {
	file, err := os.Open(object.Path)
	if isMissing(err) && object.Version != "" {
		return nil, changedError(object.Path)
	}
	if err != nil {
		return nil, err
	}
	opened := &localContent{ctx, object, file}
	if err := opened.checkVersion(file.Stat()); err != nil {
		file.Close()
		return nil, err
	}
	return opened, nil
}

type localContent struct {
	ctx    context.Context
	object Object
	file   *os.File
}

func (c *localContent) checkVersion(info fs.FileInfo, err error) error {
	switch {
	case c.object.Version == "":
		return nil
	case err != nil && !isMissing(err):
		return err
	case err != nil || localObject(c.object.Path, info) != c.object:
		return changedError(c.object.Path)
	}
	return nil
}

func (c *localContent) ReadAt(p []byte, offset int64) (int, error) {
	if c.ctx.Err() != nil {
		return 0, context.Cause(c.ctx)
	}
	n, err := c.file.ReadAt(p, offset)
	if errors.Is(err, io.EOF) {
		err = shortError(c.object)
	}
	return n, err
}

func (c *localContent) readFull(p []byte, offset int64) error {
	_, err := c.ReadAt(p, offset)
	return err
}

func (c *localContent) stream(offset, length int64) (io.ReadCloser, error) {
	return io.NopCloser(io.NewSectionReader(c, offset, length)), nil
}

func (c *localContent) close() error {
	return errors.Join(c.checkVersion(os.Stat(c.object.Path)), c.file.Close())
}

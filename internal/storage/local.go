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
	"sync"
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

// checkVersion returns ErrChanged if the result of a stat shows that the file is no longer the expected version.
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

func (c *localContent) stream(offset, length int64) (io.ReadCloser, error) {
	return io.NopCloser(io.NewSectionReader(c, offset, length)), nil
}

func (c *localContent) close() error {
	return errors.Join(c.checkVersion(os.Stat(c.object.Path)), c.file.Close())
}

// lock uses flock on the folder itself, so it leaves no file behind and the kernel releases it if the process dies.
func (local) lock(ctx context.Context, dir string) (*Hold, error) {
	if err := makeFolder(dir, true); err != nil {
		return nil, writeError(dir, err)
	}
	folder, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	err = syscall.Flock(int(folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		folder.Close()
		return nil, lockedError(dir)
	}
	// Some network and FUSE file systems cannot lock. They are still usable, but the lock is not exclusive.
	unsupported := errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK) || errors.Is(err, syscall.EBADF)
	if err != nil && !unsupported {
		folder.Close()
		return nil, fmt.Errorf("cannot lock %s: %w", dir, err)
	}
	held, cancel := context.WithCancel(ctx)
	release := sync.OnceValue(func() error {
		cancel()
		return folder.Close()
	})
	return &Hold{Context: held, Release: release, IsExclusive: !unsupported}, nil
}

func lockedError(dir string) error {
	return fmt.Errorf("%s: %w; wait for that run to end, or choose another folder", dir, ErrLocked)
}

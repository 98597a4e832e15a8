package storage

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
)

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

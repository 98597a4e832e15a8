package storage

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sync/errgroup"
)

// syncsAtOnce lets a file system commit its journal once for many small files.
const syncsAtOnce = 64

// SyncTree makes a local folder, if it exists, survive a power cut with all that is in it.
func SyncTree(ctx context.Context, dir string) error {
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(syncsAtOnce)
	walkErr := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return writeError(path, err)
		case entry.IsDir():
			group.Go(func() error { return syncOrExplain(path, syncFolder) })
		case entry.Type().IsRegular():
			group.Go(func() error { return syncOrExplain(path, syncFile) })
		}
		return context.Cause(ctx)
	})
	if err := group.Wait(); err != nil {
		return err
	}
	if walkErr != nil {
		return walkErr
	}
	return syncOrExplain(filepath.Dir(dir), syncFolder)
}

func syncOrExplain(path string, sync func(string) error) error {
	if err := sync(path); err != nil {
		return writeError(path, err)
	}
	return nil
}

func syncFile(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	return file.Sync()
}

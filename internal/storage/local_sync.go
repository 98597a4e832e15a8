package storage

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"github.com/neardup/neardup/internal/parallel"
)

// syncsAtOnce lets a file system commit its journal once for many small files.
const syncsAtOnce = 64

// manyFiles are written out faster together than one by one.
const manyFiles = 1000

// Syncer makes local files that were created with SyncLater survive a power cut.
type Syncer struct {
	// large holds the syncs of large files, which start as those are committed.
	large errgroup.Group
}

type syncerKey struct{}

// WithSyncer returns a Syncer, and a context under which writers give it an early start.
func WithSyncer(ctx context.Context) (context.Context, *Syncer) {
	s := new(Syncer)
	s.large.SetLimit(syncsAtOnce)
	return context.WithValue(ctx, syncerKey{}, s), s
}

func startSync(ctx context.Context, path string) {
	if s, ok := ctx.Value(syncerKey{}).(*Syncer); ok {
		s.large.Go(func() error { return syncOrExplain(path, syncFile) })
	}
}

// Sync syncs those of some folders that exist, with all that is in them.
func (s *Syncer) Sync(ctx context.Context, dirs ...string) error {
	var files, folders []string
	var walkErr error
	for _, dir := range dirs {
		if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
			continue
		}
		folders = append(folders, filepath.Dir(dir))
		walkErr = errors.Join(walkErr, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil:
				return writeError(path, err)
			case entry.IsDir():
				folders = append(folders, path)
			case entry.Type().IsRegular():
				files = append(files, path)
			}
			return nil
		}))
	}
	if len(files) >= manyFiles {
		writeBackAll(folders[0])
	}
	// The kernel reports a failed write only once, so an early sync may be the one that saw it.
	return cmp.Or(walkErr, syncEach(ctx, files, syncFile), syncEach(ctx, folders, syncFolder), s.large.Wait())
}

func syncEach(ctx context.Context, paths []string, sync func(string) error) error {
	return parallel.Each(ctx, syncsAtOnce, len(paths), func(i int) error { return syncOrExplain(paths[i], sync) })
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

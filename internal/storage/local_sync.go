package storage

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/neardup/neardup/internal/parallel"
)

// syncsAtOnce is high so that a file system can commit its journal once for many small files.
const syncsAtOnce = 64

// With at least this many files, it is faster to flush the whole file system before syncing each file.
const manyFiles = 1000

// Syncer makes local files that were created with SyncLater survive a power cut.
type Syncer struct {
	// large tracks the syncs of large files, each of which starts as soon as its file is committed.
	large errgroup.Group
}

type syncerKey struct{}

// WithSyncer returns a Syncer and a context. Large files written with that context start to sync at Commit.
func WithSyncer(ctx context.Context) (context.Context, *Syncer) {
	s := new(Syncer)
	s.large.SetLimit(syncsAtOnce)
	return context.WithValue(ctx, syncerKey{}, s), s
}

func startSync(ctx context.Context, path string) {
	if s, ok := ctx.Value(syncerKey{}).(*Syncer); ok {
		s.large.Go(func() error { return syncPath(path) })
	}
}

// Sync syncs the given folders and everything in them. Folders that do not exist are skipped.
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
	// The kernel reports a failed write only once, so the error may have gone to one of the early syncs.
	return cmp.Or(walkErr, syncEach(ctx, files), syncEach(ctx, folders), s.large.Wait())
}

func syncEach(ctx context.Context, paths []string) error {
	return parallel.Each(ctx, syncsAtOnce, len(paths), func(i int) error { return syncPath(paths[i]) })
}

func syncPath(path string) error { return writeError(path, fsync(path)) }

// fsync syncs a file or a folder.
func fsync(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	err = file.Sync()
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		if info, statErr := file.Stat(); statErr == nil && info.IsDir() {
			return nil // This file system cannot sync folders.
		}
	}
	return err
}

// Touch creates an empty file that survives a power cut. If it fails, the file does not exist.
func Touch(ctx context.Context, path string) error {
	if IsRemote(path) {
		return WriteFile(ctx, path, nil, CreateOptions{})
	}
	// An empty file is complete as soon as it exists, so it needs no temporary file, which could be left behind.
	err := writeError(path, os.WriteFile(path, nil, 0o666))
	if err = cmp.Or(err, syncPath(filepath.Dir(path))); err != nil {
		_ = os.Remove(path) // the first error is the one to report
	}
	return err
}

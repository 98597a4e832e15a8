package output

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/storage"
)

// workNote is a file that holds the path of --work-dir, once a stage has finished there.
const workNote = WorkFolder + "/elsewhere"

// NoteWork records where a run's finished stages are, if that is outside the output. Another job then needs --overwrite.
func NoteWork(ctx context.Context, dir, work string) error {
	if work == storage.Join(dir, WorkFolder) {
		return nil
	}
	return WriteFile(ctx, dir, workNote, []byte(work))
}

// NotedWork returns the path that NoteWork recorded, or "".
func NotedWork(ctx context.Context, dir string) (string, error) {
	work, err := storage.ReadFile(ctx, storage.Join(dir, workNote))
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return string(work), err
}

// fenceFolder holds the fence: a file that must exist for a job's tasks to write to the output. It is inside the output
// even with --work-dir, because the next run may use another --work-dir.
const fenceFolder = WorkFolder + "/fence"

// NewFence replaces the fence, so that tasks of earlier jobs that have outlived their drivers can no longer write. It
// returns the options with which the new job's tasks must create their files.
func NewFence(ctx context.Context, dir string) (storage.CreateOptions, error) {
	if err := storage.RemoveAll(ctx, storage.Join(dir, fenceFolder)); err != nil {
		return storage.CreateOptions{}, err
	}
	folder := storage.Join(dir, fenceFolder, rand.Text())
	options := storage.CreateOptions{Fence: storage.Join(folder, "fence"), TempDir: folder, Sync: true}
	text := "While this file exists, the tasks of one job may write to this output.\n"
	return options, storage.WriteFile(ctx, options.Fence, []byte(text), storage.CreateOptions{})
}

// removeFence stops the tasks of an earlier job from writing, and then lists the folder again to find all that they wrote.
func (s *State) removeFence(ctx context.Context) error {
	if !slices.ContainsFunc(s.own, func(name string) bool { return strings.HasPrefix(name, fenceFolder+"/") }) {
		return nil
	}
	if err := storage.RemoveAll(ctx, storage.Join(s.dir, fenceFolder)); err != nil {
		return err
	}
	now, err := Inspect(ctx, s.dir)
	if err == nil {
		s.own = now.own
	}
	return err
}

package output

import (
	"context"
	"crypto/rand"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/storage"
)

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

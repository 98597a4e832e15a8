package output

import (
	"context"
	"crypto/rand"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/storage"
)

// fenceFolder holds the fence of the one job whose tasks may write to the output. It
// lies in the output even with --work-dir, since the next run may have another.
const fenceFolder = WorkFolder + "/fence"

// NewFence shuts out the tasks of all earlier jobs, which may have outlived their
// drivers. It returns how the tasks of the next one must create their files.
func NewFence(ctx context.Context, dir string) (storage.CreateOptions, error) {
	if err := storage.RemoveAll(ctx, storage.Join(dir, fenceFolder)); err != nil {
		return storage.CreateOptions{}, err
	}
	folder := storage.Join(dir, fenceFolder, rand.Text())
	options := storage.CreateOptions{Fence: storage.Join(folder, "fence"), TempDir: folder, Sync: true}
	text := "While this file exists, the tasks of one job may write to this output.\n"
	return options, storage.WriteFile(ctx, options.Fence, []byte(text), storage.CreateOptions{})
}

// removeFence also looks again at what the tasks behind the fence have written.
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

package output

import (
	"context"
	"errors"
	"io/fs"

	"github.com/neardup/neardup/internal/storage"
)

// workNote holds the folder of a run's finished stages, if that lies outside the output.
const workNote = WorkFolder + "/elsewhere"

// NoteWork says where a run's finished stages are, so that the output counts as worth keeping.
func NoteWork(ctx context.Context, dir, work string) error {
	if work == storage.Join(dir, WorkFolder) {
		return nil
	}
	return WriteFile(ctx, dir, workNote, []byte(work))
}

// NotedWork returns what NoteWork last said, or nothing.
func NotedWork(ctx context.Context, dir string) (string, error) {
	work, err := storage.ReadFile(ctx, storage.Join(dir, workNote))
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return string(work), err
}

package output

import (
	"context"
	"errors"
	"io/fs"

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

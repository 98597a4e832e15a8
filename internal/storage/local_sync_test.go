package storage

import (
	"context"
	"errors"
	"io/fs"
	"testing"
)

func TestSyncingFilesLater(t *testing.T) {
	dir := t.TempDir()
	ctx, syncer := WithSyncer(t.Context())
	text := make([]byte, writeBackBytes)
	if err := WriteFile(ctx, dir+"/a/b/c", text, CreateOptions{Sync: true, SyncLater: true}); err != nil {
		t.Fatal(err)
	}
	if err := syncer.Sync(ctx, dir+"/a", dir+"/none"); err != nil {
		t.Error(err)
	}
	if got, err := ReadFile(ctx, dir+"/a/b/c"); err != nil || len(got) != len(text) {
		t.Errorf("got %d bytes and %v", len(got), err)
	}
	stopped, stop := context.WithCancel(ctx)
	stop()
	if err := syncer.Sync(stopped, dir+"/a"); !errors.Is(err, context.Canceled) {
		t.Errorf("a folder that was not synced gives %v", err)
	}
	startSync(ctx, dir+"/lost")
	if err := syncer.Sync(ctx, dir+"/a"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("an early sync that failed gives %v", err)
	}
}

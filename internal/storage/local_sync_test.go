package storage

import (
	"context"
	"errors"
	"testing"
)

func TestSyncingATreeLater(t *testing.T) {
	dir := t.TempDir()
	text := make([]byte, 2*localBufferBytes)
	if err := WriteFile(t.Context(), dir+"/a/b/c", text, CreateOptions{Sync: true, SyncLater: true}); err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(SyncTree(t.Context(), dir+"/a"), SyncTree(t.Context(), dir+"/none")); err != nil {
		t.Error(err)
	}
	if got, err := ReadFile(t.Context(), dir+"/a/b/c"); err != nil || len(got) != len(text) {
		t.Errorf("got %d bytes and %v", len(got), err)
	}
	stopped, stop := context.WithCancel(t.Context())
	stop()
	if err := SyncTree(stopped, dir+"/a"); !errors.Is(err, context.Canceled) {
		t.Errorf("a tree that was not synced gives %v", err)
	}
}

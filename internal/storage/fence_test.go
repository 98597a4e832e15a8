package storage_test

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/storage/storagetest"
)

func startFenced(t *testing.T, dir string, data []byte) storage.Writer {
	t.Helper()
	put(t, dir+"/fence/f", []byte("fence"))
	w, err := storage.Create(t.Context(), dir+"/out", storage.CreateOptions{Fence: dir + "/fence/f", TempDir: dir + "/fence"})
	check(t, err)
	t.Cleanup(w.Abort)
	_, err = w.Write(data)
	check(t, err)
	return w
}

func takeOver(ctx context.Context, dir string) error {
	return errors.Join(storage.RemoveAll(ctx, dir+"/fence"), storage.WriteFile(ctx, dir+"/out", []byte("later"), storage.CreateOptions{}))
}

func TestAWriterWhoseFenceIsGoneReplacesNothing(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		for _, size := range []int{10, largeBytes} {
			w := startFenced(t, dir, randomBytes(size))
			check(t, takeOver(t.Context(), dir))
			if _, err := w.Commit(); !errors.Is(err, storage.ErrFenced) {
				t.Errorf("got %v", err)
			}
			wantContent(t, dir+"/out", []byte("later"))
		}
	})
}

func TestNorDoesOneThatHadAlreadyPassedItsFence(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		sizes := []int{10, largeBytes}
		if strings.HasPrefix(server.URL, "gs:") {
			sizes = sizes[:1] // unlike GCS, its emulator checks no condition at the end of an upload
		}
		for _, size := range sizes {
			put(t, server.URL+"/out", []byte("earlier"))
			w := startFenced(t, server.URL, randomBytes(size))
			var isTaken atomic.Bool
			server.Follow(func(_ http.ResponseWriter, r *http.Request) bool {
				isCommit := r.Header.Get("If-Match") != "" || r.URL.Query().Has("ifGenerationMatch")
				if isCommit && !isTaken.Swap(true) {
					check(t, takeOver(t.Context(), server.URL))
				}
				return false
			})
			_, err := w.Commit()
			wantMessage(t, err, "something else wrote")
			wantContent(t, server.URL+"/out", []byte("later"))
		}
	})
}

func TestTwoAttemptsAtOneFileBothSucceed(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		for _, size := range []int{10, largeBytes} {
			data := randomBytes(size)
			for _, w := range []storage.Writer{startFenced(t, dir, data), startFenced(t, dir, data)} {
				_, err := w.Commit()
				check(t, err)
			}
			wantContent(t, dir+"/out", data)
		}
	})
}

func TestAFencedCommitSurvivesALostReply(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		w := startFenced(t, server.URL, []byte("once"))
		server.LoseReplies(storagetest.Write, 1)
		_, err := w.Commit()
		check(t, err)
		wantContent(t, server.URL+"/out", []byte("once"))
	})
}

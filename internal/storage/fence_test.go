package storage

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/neardup/neardup/internal/storage/storagetest"
)

func startFenced(t *testing.T, dir string, data []byte) Writer {
	t.Helper()
	put(t, dir+"/fence/f", []byte("fence"))
	return startWriting(t.Context(), t, dir+"/out", data, CreateOptions{Fence: dir + "/fence/f", TempDir: dir + "/fence"})
}

func takeOver(ctx context.Context, dir string) error {
	return errors.Join(RemoveAll(ctx, dir+"/fence"), WriteFile(ctx, dir+"/out", []byte("later"), CreateOptions{}))
}

func TestAWriterWhoseFenceWasRemovedReplacesNothing(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		for _, size := range []int{10, largeBytes} {
			w := startFenced(t, dir, randomBytes(size))
			check(t, takeOver(t.Context(), dir))
			_, err := w.Commit()
			wantIs(t, err, ErrFenced)
			wantContent(t, dir+"/out", []byte("later"))
		}
	})
}

func TestATakeoverAfterTheFenceCheckStillStopsTheCommit(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		sizes := []int{10, largeBytes}
		if strings.HasPrefix(server.URL, "gs:") {
			sizes = sizes[:1] // Unlike GCS, the emulator does not check the condition at the end of an upload.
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
			for _, w := range []Writer{startFenced(t, dir, data), startFenced(t, dir, data)} {
				commit(t, w)
			}
			wantContent(t, dir+"/out", data)
		}
	})
}

func TestAFencedCommitSurvivesALostReply(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		w := startFenced(t, server.URL, []byte("once"))
		server.LoseReplies(storagetest.Write, 1)
		commit(t, w)
		wantContent(t, server.URL+"/out", []byte("once"))
	})
}

package storage

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/neardup/neardup/internal/storage/storagetest"
)

func TestListingOfSeveralPages(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		var names []string
		for i := range 23 {
			names = append(names, fmt.Sprintf("%02d", i))
			put(t, server.URL+"/d/"+names[i], nil)
		}
		server.SetPageSize(5)
		wantListing(t, server.URL+"/d", names...)
		if pages := server.Count(storagetest.List); pages != 5 {
			t.Errorf("%d pages, want 5", pages)
		}
		check(t, RemoveAll(t.Context(), server.URL+"/d"))
		wantListing(t, server.URL)
	})
}

func TestBusyStoreIsTriedAgain(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		path := server.URL + "/d/f"
		ops := []storagetest.Op{storagetest.Write, storagetest.Stat, storagetest.Read, storagetest.List, storagetest.Delete}
		for _, status := range []int{http.StatusTooManyRequests, http.StatusServiceUnavailable} {
			before := map[storagetest.Op]int{}
			for _, op := range ops {
				before[op] = server.Count(op)
				server.Fail(op, status, 2)
			}
			put(t, path, []byte("data"))
			wantContent(t, path, []byte("data"))
			wantListing(t, server.URL+"/d", "f")
			check(t, Remove(t.Context(), path))
			for _, op := range ops {
				if n := server.Count(op) - before[op]; n != 3 {
					t.Errorf("%d: %d %s requests, want 3", status, n, op)
				}
			}
		}
	})
}

func TestEachRequestOfALargeUploadIsTriedAgain(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		var writes atomic.Int32
		server.Fail(storagetest.Write, http.StatusServiceUnavailable, 1)
		server.Before(func(op storagetest.Op, _ string) {
			if op == storagetest.Write && writes.Add(1)%2 == 0 {
				server.Fail(storagetest.Write, http.StatusTooManyRequests, 1)
			}
		})
		data := randomBytes(largeBytes)
		put(t, server.URL+"/f", data)
		wantContent(t, server.URL+"/f", data)
		if writes.Load() < 6 {
			t.Errorf("%d writes, want a start and two parts, each twice", writes.Load())
		}
	})
}

func TestCutConnectionIsResumed(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		data := randomBytes(100_000)
		object := put(t, server.URL+"/f", data)
		server.CutReads(5000, 15)
		got, err := readAll(t.Context(), object)
		check(t, err)
		if reads := server.Count(storagetest.Read); !bytes.Equal(got, data) || reads != 16 {
			t.Errorf("read %d bytes in %d requests, want the file in 16", len(got), reads)
		}
	})
}

func TestObjectReplacedMidRead(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		object := put(t, server.URL+"/f", randomBytes(100_000))
		reader, err := Open(t.Context(), object)
		check(t, err)
		server.CutReads(5000, 1)
		stream, err := reader.Stream(0, object.Size)
		check(t, err)
		defer stream.Close()
		put(t, object.Path, make([]byte, object.Size))
		if got, err := io.ReadAll(stream); !errors.Is(err, ErrChanged) || len(got) != 5000 {
			t.Errorf("read %d bytes, then %v", len(got), err)
		}
	})
}

func TestErrorRepliesComeWithAdvice(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		server.Fail(storagetest.List, http.StatusForbidden, 1)
		_, err := List(t.Context(), server.URL+"/d")
		wantMessage(t, err, server.URL+"/d", "check the credentials")

		_, err = List(t.Context(), server.URL+"-typo/d")
		wantMessage(t, err, "no such bucket")
		if errors.Is(err, fs.ErrNotExist) {
			t.Error("a missing bucket looks like a missing file")
		}
	})
}

func wantMessage(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v does not say %q", err, part)
		}
	}
}

func TestCancellingEndsRetries(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		server.Fail(storagetest.Write, http.StatusServiceUnavailable, 1000)
		stopped := errors.New("stopped")
		ctx, cancel := context.WithTimeoutCause(t.Context(), 100*time.Millisecond, stopped)
		defer cancel()
		wantIs(t, WriteFile(ctx, server.URL+"/f", []byte("x"), CreateOptions{}), stopped)
	})
}

func TestOneOfSeveralTakesOverADeadLease(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		put(t, server.URL+"/out/_lock", []byte(`{"owner": "dead"}`))
		var winners atomic.Int32
		var contenders sync.WaitGroup
		for range 3 {
			contenders.Go(func() {
				hold, err := Lock(t.Context(), server.URL+"/out")
				if err == nil {
					winners.Add(1)
					t.Cleanup(func() { check(t, hold.Release()) })
				} else if !errors.Is(err, ErrLocked) {
					t.Error(err)
				}
			})
		}
		contenders.Wait()
		if winners.Load() != 1 {
			t.Errorf("%d runs hold the lock", winners.Load())
		}
	})
}

// wantLost waits until a lock is lost for the given reason, and then releases it.
func wantLost(t *testing.T, hold *Hold, reason string) {
	t.Helper()
	select {
	case <-hold.Context.Done():
	case <-time.After(20 * time.Second):
		t.Fatal("the holder did not notice")
	}
	wantMessage(t, context.Cause(hold.Context), "lost the lock", reason)
	check(t, hold.Release())
}

// wantHeldUntil checks that a lock is still held when the server has counted the given number of writes.
func wantHeldUntil(t *testing.T, hold *Hold, server *storagetest.Server, writes int) {
	t.Helper()
	for server.Count(storagetest.Write) < writes && hold.Context.Err() == nil {
		time.Sleep(10 * time.Millisecond)
	}
	check(t, context.Cause(hold.Context))
}

func TestHolderNoticesTakeoverAndLeavesTheNewLease(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		hold := lock(t, server.URL+"/out")
		newLease := []byte(`{"owner": "other"}`)
		put(t, server.URL+"/out/_lock", newLease)
		wantLost(t, hold, "taken it over")
		wantContent(t, server.URL+"/out/_lock", newLease)
	})
}

func TestHolderGivesUpAfterALongOutage(t *testing.T) {
	server := storagetest.StartGCS(t)
	t.Setenv("NEARDUP_LOCK_BEAT", "10ms")
	hold := lock(t, server.URL+"/out")
	server.Fail(storagetest.Write, http.StatusServiceUnavailable, 1000)
	wantLost(t, hold, "could not be renewed")
}

func TestLeaseSurvivesALostReply(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		server.LoseReplies(storagetest.Write, 1)
		hold := lock(t, server.URL+"/out")
		server.LoseReplies(storagetest.Write, 1)
		// Wait for the renewal whose reply is lost, and for three more.
		wantHeldUntil(t, hold, server, server.Count(storagetest.Write)+4)
		check(t, hold.Release())
		wantListing(t, server.URL)
	})
}

package storage_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/storage/storagetest"
)

// useAll makes every kind of request in a folder.
func useAll(ctx context.Context, dir string) error {
	for _, data := range [][]byte{randomBytes(10), randomBytes(largeBytes)} {
		if err := storage.WriteFile(ctx, dir+"/f", data, storage.CreateOptions{}); err != nil {
			return err
		}
		if got, err := storage.ReadFile(ctx, dir+"/f"); err != nil || !bytes.Equal(got, data) {
			return errors.Join(err, errors.New("it was not read back"))
		}
	}
	return storage.RemoveAll(ctx, dir)
}

func TestABucketsRegionIsFoundAndRemembered(t *testing.T) {
	server := storagetest.StartS3(t)
	var redirects atomic.Int32
	inRegion := storagetest.InRegion("ap-south-1")
	server.Follow(func(w http.ResponseWriter, r *http.Request) bool { return inRegion(w, r) && redirects.Add(1) > 0 })
	check(t, useAll(t.Context(), server.URL+"/d"))
	if redirects.Load() != 1 {
		t.Errorf("%d requests went to the wrong region", redirects.Load())
	}
}

func TestABucketMayHaveItsOwnEndpointAndCredentials(t *testing.T) {
	other := storagetest.StartS3(t)
	other.Follow(storagetest.OnlyKey("other-key"))
	usual := storagetest.StartS3(t)
	check(t, os.WriteFile(usual.Env["AWS_SHARED_CREDENTIALS_FILE"], []byte("[r2]\naws_access_key_id=other-key\naws_secret_access_key=s\n"), 0o600))
	settings := storage.Settings{Endpoints: map[string]string{other.URL: other.Env["AWS_ENDPOINT_URL"]}}
	wantMessage(t, useAll(storage.WithSettings(t.Context(), settings), other.URL+"/d"), "403")
	settings.Profiles = map[string]string{other.URL: "r2"}
	ctx := storage.WithSettings(t.Context(), settings)
	check(t, useAll(ctx, other.URL+"/d"))
	_, err := storage.List(ctx, "s3://elsewhere/d")
	if wantMessage(t, err, "no such bucket"); usual.Count(storagetest.List) != 1 || usual.Count(storagetest.Write) != 0 {
		t.Error("the default store got the wrong requests")
	}
}

func TestTheDriversEndpointAndRegionReachAWorkerThatHasNone(t *testing.T) {
	server := storagetest.StartS3(t)
	t.Setenv("AWS_REGION", "eu-north-1")
	settings := storage.SettingsForWorkers(t.Context())
	if settings.DefaultEndpoint != server.Env["AWS_ENDPOINT_URL"] {
		t.Fatalf("got %+v", settings)
	}
	for _, name := range []string{"AWS_REGION", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"} {
		t.Setenv(name, "")
	}
	inRegion := storagetest.InRegion("eu-north-1")
	server.Follow(func(w http.ResponseWriter, r *http.Request) bool {
		if inRegion(w, r) {
			t.Error("a request was signed for another region")
			return true
		}
		return false
	})
	check(t, useAll(storage.WithSettings(t.Context(), settings), server.URL+"/d"))
}

func TestWrongSettingsNameTheirFlag(t *testing.T) {
	for flag, all := range map[string][]storage.Settings{
		"--store-endpoint": {
			{Endpoints: map[string]string{"bucket": "https://host"}}, {Endpoints: map[string]string{"s3://b/folder": "https://host"}},
			{Endpoints: map[string]string{"s3://b": "host"}}, {Endpoints: map[string]string{"s3://b": "https://user:secret@host"}},
		},
		"--store-profile":  {{Profiles: map[string]string{"gs://b": "p"}}, {Profiles: map[string]string{"s3://b": ""}}},
		"--requester-pays": {{Payers: map[string]string{"gs://b": ""}}, {Payers: map[string]string{"s3://b": "project"}}},
	} {
		for _, settings := range all {
			wantMessage(t, settings.Check(), flag)
		}
	}
}

func TestAPublicBucketNeedsNoCredentials(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		put(t, server.URL+"/f", []byte("public"))
		server.Follow(storagetest.Public)
		// A key file that is named and absent ends Google's search before it asks for a machine's account.
		t.Setenv("GOOGLE_APPLICATION_CREDENTIALS", filepath.Join(t.TempDir(), "absent"))
		for _, name := range []string{"STORAGE_EMULATOR_HOST", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"} {
			t.Setenv(name, "")
		}
		ctx := storage.WithSettings(t.Context(), storage.Settings{Endpoints: map[string]string{server.URL: server.Endpoint()}})
		if got, err := storage.ReadFile(ctx, server.URL+"/f"); err != nil || string(got) != "public" {
			t.Errorf("got %q, %v", got, err)
		}
		wantMessage(t, storage.WriteFile(ctx, server.URL+"/g", nil, storage.CreateOptions{}), "credentials were found")
	})
}

func TestGoogleCredentialsAreSent(t *testing.T) {
	server := storagetest.StartGCS(t)
	server.Follow(storagetest.Public)
	t.Setenv("STORAGE_EMULATOR_HOST", "")
	check(t, useAll(storage.WithSettings(t.Context(), storage.Settings{Endpoints: map[string]string{server.URL: server.Endpoint()}}), server.URL+"/d"))
}

func TestARequesterPaysOnlyIfAsked(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		put(t, server.URL+"/f", []byte("dear"))
		server.Follow(storagetest.RequesterPays)
		_, err := storage.ReadFile(t.Context(), server.URL+"/f")
		wantMessage(t, err, "--requester-pays")
		ctx := storage.WithSettings(t.Context(), storage.Settings{Payers: map[string]string{"s3://test-bucket": "", "gs://test-bucket": "mine"}})
		_, err = storage.ReadFile(ctx, server.URL+"/f")
		_, listErr := storage.List(ctx, server.URL)
		check(t, errors.Join(err, listErr, storage.WriteFile(ctx, server.URL+"/g", nil, storage.CreateOptions{})))
	})
}

func TestAStalledRequestIsTriedAgain(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		ctx := storage.WithSettings(t.Context(), storage.Settings{StallLimit: 400 * time.Millisecond})
		var rules []storagetest.Rule
		for _, method := range []string{http.MethodGet, http.MethodPut, http.MethodPost, http.MethodDelete} {
			rules = append(rules, storagetest.Stall(method, 1, nil, nil))
		}
		server.Follow(rules...)
		check(t, useAll(ctx, server.URL+"/d"))

		data := randomBytes(largeBytes)
		server.Follow(storagetest.Stall(http.MethodPost, 2, nil, nil), storagetest.Stall(http.MethodPut, 1, nil, nil))
		check(t, storage.WriteFile(ctx, server.URL+"/f", data, storage.CreateOptions{}))

		server.Follow(storagetest.Stall(http.MethodGet, 1, http.Header{"Content-Length": {strconv.Itoa(len(data))}}, data[:5000]))
		stream, _, err := storage.OpenWhole(ctx, server.URL+"/f")
		check(t, err)
		defer stream.Close()
		if got, err := io.ReadAll(stream); err != nil || !bytes.Equal(got, data) {
			t.Errorf("read %d bytes of a reply that stalled midway; %v", len(got), err)
		}
	})
}

func TestAReaderThatPausesHasNotStalled(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		put(t, server.URL+"/f", randomBytes(1<<20))
		const limit = 500 * time.Millisecond
		stream, _, err := storage.OpenWhole(storage.WithSettings(t.Context(), storage.Settings{StallLimit: limit}), server.URL+"/f")
		check(t, err)
		defer stream.Close()
		time.Sleep(limit * 3 / 2)
		if _, err := io.ReadAll(stream); err != nil || server.Count(storagetest.Read) != 1 {
			t.Errorf("%d requests; %v", server.Count(storagetest.Read), err)
		}
	})
}

func TestThrottlingIsWaitedOutForATimeAndNotForACount(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		ctx := storage.WithSettings(t.Context(), storage.Settings{Patience: 600 * time.Millisecond})
		for _, size := range []int{1, largeBytes} {
			before := server.Count(storagetest.Write)
			server.Fail(storagetest.Write, http.StatusServiceUnavailable, 1e6)
			started := time.Now()
			wantMessage(t, storage.WriteFile(ctx, server.URL+"/f", randomBytes(size), storage.CreateOptions{}), "to every attempt")
			if time.Since(started) < 600*time.Millisecond || server.Count(storagetest.Write) < before+2 {
				t.Errorf("a write of %d bytes was given up early", size)
			}
		}
	})
}

func TestALeaseOutlastsThrottlingButNotSilence(t *testing.T) {
	server := storagetest.StartS3(t)
	t.Setenv("NEARDUP_LOCK_BEAT", "25ms")
	held, release, err := lock(t.Context(), server.URL+"/out")
	check(t, err)
	const throttled = 40 // twice the beats of an outage
	goal := server.Count(storagetest.Write) + throttled + 3
	server.Fail(storagetest.Write, http.StatusTooManyRequests, throttled)
	for server.Count(storagetest.Write) < goal && held.Err() == nil {
		time.Sleep(10 * time.Millisecond)
	}
	check(t, context.Cause(held))
	server.Follow(storagetest.Stall(http.MethodPut, 1e6, nil, nil))
	wantMessage(t, waitUntilLost(t, held), "could not be renewed")
	check(t, release())
}

func TestPartsAreEqualAndGrowWithTheExpectedSize(t *testing.T) {
	server := storagetest.StartS3(t)
	server.Follow(storagetest.EqualParts())
	data := randomBytes(25 << 20)
	for expected, parts := range map[int64]int{0: 4, 30e9: 3} {
		before := server.Count(storagetest.Write)
		check(t, storage.WriteFile(t.Context(), server.URL+"/f", data, storage.CreateOptions{ExpectedSize: expected}))
		if got := server.Count(storagetest.Write) - before - 2; got != parts {
			t.Errorf("%d parts for an expected size of %d, want %d", got, expected, parts)
		}
	}
	wantContent(t, server.URL+"/f", data)
}

func TestAMissingObjectIsToldFromAForbiddenOne(t *testing.T) {
	server := storagetest.StartS3(t)
	put(t, server.URL+"/secret/f", nil)
	server.Follow(server.OnlyBelow("web"))
	for path, isMissing := range map[string]bool{"web": true, "web/absent": true, "secret/f": false} {
		_, err := storage.Stat(t.Context(), server.URL+"/"+path)
		_, _, openErr := storage.OpenWhole(t.Context(), server.URL+"/"+path)
		if err == nil || errors.Is(err, fs.ErrNotExist) != isMissing || errors.Is(openErr, fs.ErrNotExist) != isMissing {
			t.Errorf("%s gave %v and %v", path, err, openErr)
		}
	}
}

func TestALockSaysWhetherItIsExclusive(t *testing.T) {
	wantExclusive := func(t *testing.T, dir string, want bool) {
		t.Helper()
		hold, err := storage.Lock(t.Context(), dir)
		check(t, err)
		if _, err := storage.Lock(t.Context(), dir); hold.IsExclusive != want || !errors.Is(err, storage.ErrLocked) {
			t.Errorf("exclusive: %v; a second lock gave %v", hold.IsExclusive, err)
		}
		check(t, hold.Release())
	}
	everywhere(t, func(t *testing.T, dir string) { wantExclusive(t, dir, true) })
	for _, rule := range []storagetest.Rule{storagetest.RefuseConditions, storagetest.IgnoreConditions} {
		server := storagetest.StartS3(t)
		server.Follow(rule)
		wantExclusive(t, server.URL+"/out", false)
	}
}

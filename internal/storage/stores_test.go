package storage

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

	"github.com/neardup/neardup/internal/storage/storagetest"
)

// useAll makes every kind of request in a folder.
func useAll(ctx context.Context, dir string) error {
	for _, data := range [][]byte{randomBytes(10), randomBytes(largeBytes)} {
		if err := WriteFile(ctx, dir+"/f", data, CreateOptions{}); err != nil {
			return err
		}
		if got, err := ReadFile(ctx, dir+"/f"); err != nil || !bytes.Equal(got, data) {
			return errors.Join(err, errors.New("it was not read back"))
		}
	}
	return RemoveAll(ctx, dir)
}

// wantRedirects uses a bucket in the given region, and counts the requests that were signed for another.
func wantRedirects(ctx context.Context, t *testing.T, server *storagetest.Server, region string, want int32) {
	var redirects atomic.Int32
	inRegion := storagetest.InRegion(region)
	server.Follow(func(w http.ResponseWriter, r *http.Request) bool { return inRegion(w, r) && redirects.Add(1) > 0 })
	check(t, useAll(ctx, server.URL+"/d"))
	if redirects.Load() != want {
		t.Errorf("%d requests went to the wrong region, want %d", redirects.Load(), want)
	}
}

func TestABucketsRegionIsFoundAndRemembered(t *testing.T) {
	wantRedirects(t.Context(), t, storagetest.StartS3(t), "ap-south-1", 1)
}

func TestABucketMayHaveItsOwnEndpointAndCredentials(t *testing.T) {
	other := storagetest.StartS3(t)
	other.Follow(storagetest.OnlyKey("other-key"))
	usual := storagetest.StartS3(t)
	check(t, os.WriteFile(usual.Env["AWS_SHARED_CREDENTIALS_FILE"], []byte("[r2]\naws_access_key_id=other-key\naws_secret_access_key=s\n"), 0o600))
	settings := Settings{Endpoints: map[string]string{other.URL: other.Env["AWS_ENDPOINT_URL"]}}
	wantMessage(t, useAll(WithSettings(t.Context(), settings), other.URL+"/d"), "403")
	settings.Profiles = map[string]string{other.URL: "r2"}
	ctx := WithSettings(t.Context(), settings)
	check(t, useAll(ctx, other.URL+"/d"))
	_, err := List(ctx, "s3://elsewhere/d")
	if wantMessage(t, err, "no such bucket"); usual.Count(storagetest.List) != 1 || usual.Count(storagetest.Write) != 0 {
		t.Error("the default store got the wrong requests")
	}
}

func TestTheDriversEndpointAndRegionReachAWorkerThatHasNone(t *testing.T) {
	server := storagetest.StartS3(t)
	t.Setenv("AWS_REGION", "eu-north-1")
	settings := SettingsForWorkers(t.Context())
	if settings.Defaults["s3.endpoint"] != server.Endpoint() {
		t.Fatalf("got %+v", settings)
	}
	for _, name := range []string{"AWS_REGION", "AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3"} {
		t.Setenv(name, "")
	}
	wantRedirects(WithSettings(t.Context(), settings), t, server, "eu-north-1", 0)
}

func TestInvalidSettingsNameTheirFlag(t *testing.T) {
	for flag, all := range map[string][]Settings{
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

func TestCredentialsAreOptionalAndAreUsedOnceTheyAppear(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		put(t, server.URL+"/f", []byte("public"))
		server.Follow(storagetest.Public)
		// Naming a key file that does not exist stops Google's search for credentials before it asks the metadata
		// server.
		t.Setenv("GOOGLE_APPLICATION_CREDENTIALS", filepath.Join(t.TempDir(), "absent"))
		for _, name := range []string{"STORAGE_EMULATOR_HOST", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"} {
			t.Setenv(name, "")
		}
		ctx := WithSettings(t.Context(), Settings{Endpoints: map[string]string{server.URL: server.Endpoint()}})
		if got, err := ReadFile(ctx, server.URL+"/f"); err != nil || string(got) != "public" {
			t.Errorf("got %q, %v", got, err)
		}
		wantMessage(t, WriteFile(ctx, server.URL+"/g", nil, CreateOptions{}), "credentials were found")

		// After that denial the client looks for credentials again, and sends the ones that it finds.
		for _, name := range []string{"GOOGLE_APPLICATION_CREDENTIALS", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"} {
			t.Setenv(name, server.Env[name])
		}
		check(t, useAll(ctx, server.URL+"/d"))
	})
}

func TestARequesterPaysOnlyIfAsked(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		put(t, server.URL+"/f", []byte("paid"))
		server.Follow(storagetest.RequesterPays)
		_, err := ReadFile(t.Context(), server.URL+"/f")
		wantMessage(t, err, "--requester-pays")
		ctx := WithSettings(t.Context(), Settings{Payers: map[string]string{"s3://test-bucket": "", "gs://test-bucket": "mine"}})
		_, err = ReadFile(ctx, server.URL+"/f")
		_, listErr := List(ctx, server.URL)
		check(t, errors.Join(err, listErr, WriteFile(ctx, server.URL+"/g", nil, CreateOptions{})))
	})
}

func TestAStalledRequestIsTriedAgain(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		ctx := WithSettings(t.Context(), Settings{StallLimit: 400 * time.Millisecond})
		var rules []storagetest.Rule
		for _, method := range []string{http.MethodGet, http.MethodPut, http.MethodPost, http.MethodDelete} {
			rules = append(rules, storagetest.Stall(method, 1, nil, nil))
		}
		server.Follow(rules...)
		check(t, useAll(ctx, server.URL+"/d"))

		data := randomBytes(largeBytes)
		server.Follow(storagetest.Stall(http.MethodPost, 2, nil, nil), storagetest.Stall(http.MethodPut, 1, nil, nil))
		check(t, WriteFile(ctx, server.URL+"/f", data, CreateOptions{}))

		server.Follow(storagetest.Stall(http.MethodGet, 1, http.Header{"Content-Length": {strconv.Itoa(len(data))}}, data[:5000]))
		stream, _, err := OpenWhole(ctx, server.URL+"/f")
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
		stream, _, err := OpenWhole(WithSettings(t.Context(), Settings{StallLimit: limit}), server.URL+"/f")
		check(t, err)
		defer stream.Close()
		time.Sleep(limit * 3 / 2)
		if _, err := io.ReadAll(stream); err != nil || server.Count(storagetest.Read) != 1 {
			t.Errorf("%d requests; %v", server.Count(storagetest.Read), err)
		}
	})
}

func TestThrottledRequestsAreRetriedUntilATimeLimit(t *testing.T) {
	onObjectStores(t, func(t *testing.T, server *storagetest.Server) {
		ctx := WithSettings(t.Context(), Settings{Patience: 600 * time.Millisecond})
		for _, size := range []int{1, largeBytes} {
			before := server.Count(storagetest.Write)
			server.Fail(storagetest.Write, http.StatusServiceUnavailable, 1e6)
			started := time.Now()
			wantMessage(t, WriteFile(ctx, server.URL+"/f", randomBytes(size), CreateOptions{}), "to every attempt")
			if time.Since(started) < 600*time.Millisecond || server.Count(storagetest.Write) < before+2 {
				t.Errorf("a write of %d bytes was given up early", size)
			}
		}
	})
}

func TestALeaseSurvivesThrottlingButNotAnOutage(t *testing.T) {
	server := storagetest.StartS3(t)
	t.Setenv("NEARDUP_LOCK_BEAT", "25ms")
	hold := lock(t, server.URL+"/out")
	const throttled = 2 * beatsUntilLost
	goal := server.Count(storagetest.Write) + throttled + 3
	server.Fail(storagetest.Write, http.StatusTooManyRequests, throttled)
	wantHeldUntil(t, hold, server, goal)
	server.Follow(storagetest.Stall(http.MethodPut, 1e6, nil, nil))
	wantLost(t, hold, "could not be renewed")
}

func TestPartsAreEqualAndGrowWithTheExpectedSize(t *testing.T) {
	server := storagetest.StartS3(t)
	server.Follow(storagetest.EqualParts())
	data := randomBytes(25 << 20)
	for expected, parts := range map[int64]int{0: 4, 30e9: 3} {
		before := server.Count(storagetest.Write)
		check(t, WriteFile(t.Context(), server.URL+"/f", data, CreateOptions{ExpectedSize: expected}))
		if got := server.Count(storagetest.Write) - before - 2; got != parts {
			t.Errorf("%d parts for an expected size of %d, want %d", got, expected, parts)
		}
	}
	wantContent(t, server.URL+"/f", data)
}

func TestAMissingObjectIsDistinguishedFromAForbiddenOne(t *testing.T) {
	server := storagetest.StartS3(t)
	put(t, server.URL+"/secret/f", nil)
	server.Follow(server.OnlyBelow("web"))
	for path, isMissing := range map[string]bool{"web": true, "web/absent": true, "secret/f": false} {
		_, err := Stat(t.Context(), server.URL+"/"+path)
		_, _, openErr := OpenWhole(t.Context(), server.URL+"/"+path)
		if err == nil || errors.Is(err, fs.ErrNotExist) != isMissing || errors.Is(openErr, fs.ErrNotExist) != isMissing {
			t.Errorf("%s gave %v and %v", path, err, openErr)
		}
	}
}

func TestALockSaysWhetherItIsExclusive(t *testing.T) {
	wantExclusive := func(t *testing.T, dir string, want bool) {
		t.Helper()
		hold := lock(t, dir)
		wantLocked(t, dir)
		if hold.IsExclusive != want {
			t.Errorf("IsExclusive is %v", hold.IsExclusive)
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

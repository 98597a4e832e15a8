package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"sync"
	"time"
)

// A request is tried for about half a minute before its error is reported.
const (
	maxAttempts  = 12
	firstBackoff = 100 * time.Millisecond
	maxBackoff   = 15 * time.Second
)

// pageSize is the most that GCS and S3 list in one reply.
const pageSize = 1000

// Conditions of a put, besides the version that the object must have.
const (
	anyVersion = "*"
	noVersion  = ""
)

// objectStore is what GCS and S3 have in common. Its methods retry, and report
// a refusal by the store as a *refusal.
type objectStore interface {
	stat(ctx context.Context, at location) (Object, error)
	// listPage lists part of what lies below dir. The first token and the last are empty.
	listPage(ctx context.Context, dir location, token string) (page []Object, next string, err error)
	read(ctx context.Context, at location, offset, length int64) (body io.ReadCloser, version string, err error)
	put(ctx context.Context, at location, data []byte, ifVersion string) (version string, err error)
	startUpload(ctx context.Context, at location) (upload, error)
	delete(ctx context.Context, at location) error
}

// upload is an object that is sent in parts.
type upload interface {
	// send does not keep the part.
	send(part []byte) error
	finish() (version string, err error)
	abort()
}

// refusal is an error status from a store, in a form common to all of them.
type refusal struct {
	status int
	// noBucket tells a missing bucket from a missing object.
	noBucket bool
	detail   string
}

func (r *refusal) Error() string {
	message := fmt.Sprintf("the store answered %d %s", r.status, http.StatusText(r.status))
	if r.detail != "" {
		message += " (" + r.detail + ")"
	}
	switch {
	case r.noBucket:
		return "there is no such bucket; check its name, or create it"
	case r.status == http.StatusUnauthorized, r.status == http.StatusForbidden:
		return message + "; check the credentials and what they may do in this bucket"
	case r.status == http.StatusTooManyRequests, r.status >= http.StatusInternalServerError:
		return message + " to every attempt; run the same command again later"
	}
	return message
}

func (r *refusal) Is(target error) bool {
	return target == fs.ErrNotExist && r.status == http.StatusNotFound && !r.noBucket
}

func hasStatus(err error, status int) bool {
	var refused *refusal
	return errors.As(err, &refused) && refused.status == status && !refused.noBucket
}

// storeError names the action and the object. Once ctx has ended, its cause is
// the real reason for whatever the client reported.
func storeError(ctx context.Context, action string, at location, err error) error {
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case errors.Is(err, fs.ErrNotExist) && hasStatus(err, http.StatusNotFound):
		return missingError(at.String())
	}
	return fmt.Errorf("cannot %s %s: %w", action, at, err)
}

// clients holds a client for each store in use. The endpoint is part of the
// key because tests point one process at several servers in turn.
var clients = struct {
	sync.Mutex
	byEndpoint map[[3]string]objectStore
}{byEndpoint: map[[3]string]objectStore{}}

func connect(path string) (objectStore, location, error) {
	at := parseLocation(path)
	key, dial := [3]string{at.scheme, os.Getenv("STORAGE_EMULATOR_HOST")}, dialGCS
	if at.scheme == "s3" {
		key, dial = [3]string{at.scheme, os.Getenv("AWS_ENDPOINT_URL"), os.Getenv("AWS_ENDPOINT_URL_S3")}, dialS3
	}
	clients.Lock()
	defer clients.Unlock()
	if store, ok := clients.byEndpoint[key]; ok {
		return store, at, nil
	}
	// A client outlives the call that happens to need it first. %v, because a
	// missing key file must not pass for a missing object.
	store, err := dial(context.Background())
	if err != nil {
		return nil, at, fmt.Errorf("cannot reach %s: %v", path, err) //nolint:errorlint
	}
	clients.byEndpoint[key] = store
	return store, at, nil
}

func backoff(attempt int) time.Duration {
	return min(maxBackoff, firstBackoff<<min(attempt, maxAttempts))
}

func sleep(ctx context.Context, duration time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(duration):
		return nil
	}
}

package storage

import (
	"context"
	"fmt"
	"io"
	"os"
	"sync"
)

// pageSize is the most that GCS and S3 list in one reply.
const pageSize = 1000

// A put takes the version that the object must have, or one of these.
const (
	// anyVersion writes whether or not the object exists.
	anyVersion = "*"
	// noVersion writes only if the object does not exist.
	noVersion = ""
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

// endpoint is a scheme and the settings that say which server it stands for.
type endpoint struct{ scheme, url, s3URL string }

// clients holds a client for each store in use. The endpoint is part of the
// key because tests point one process at several servers in turn.
var clients = struct {
	sync.Mutex
	byEndpoint map[endpoint]objectStore
}{byEndpoint: map[endpoint]objectStore{}}

func connect(path string) (objectStore, location, error) {
	at := parseLocation(path)
	key := endpoint{scheme: at.scheme, url: os.Getenv("STORAGE_EMULATOR_HOST")}
	dial := dialGCS
	if at.scheme == "s3" {
		key = endpoint{scheme: at.scheme, url: os.Getenv("AWS_ENDPOINT_URL"), s3URL: os.Getenv("AWS_ENDPOINT_URL_S3")}
		dial = dialS3
	}
	clients.Lock()
	defer clients.Unlock()
	if store, ok := clients.byEndpoint[key]; ok {
		return store, at, nil
	}
	// A client outlives the call that happens to need it first.
	store, err := dial(context.Background())
	if err != nil {
		// Not wrapped, or a missing key file would pass for a missing object.
		return nil, at, fmt.Errorf("cannot reach %s: %v", path, err) //nolint:errorlint
	}
	clients.byEndpoint[key] = store
	return store, at, nil
}

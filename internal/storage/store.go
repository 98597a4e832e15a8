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

// A write takes the version that the object must have, or one of these.
const (
	// anyVersion writes whether or not the object exists.
	anyVersion = "*"
	// noVersion writes only if the object does not exist.
	noVersion = ""
)

// objectStore is a bucket of GCS or S3. Its methods make one attempt, and report a refusal by the store as a *refusal.
type objectStore interface {
	retry(ctx context.Context, request func() error) error

	stat(ctx context.Context, at location) (Object, Encoding, error)
	// listPage lists some of the objects whose keys start with that of prefix. The first token and the last are empty.
	listPage(ctx context.Context, prefix location, token string) (page []Object, next string, err error)
	// read returns a range and the object's version; readWhole all of it, and its size.
	read(ctx context.Context, at location, offset, length int64) (body io.ReadCloser, version string, err error)
	readWhole(ctx context.Context, at location) (body io.ReadCloser, size int64, err error)
	put(ctx context.Context, to destination, data []byte) (version string, err error)
	startUpload(ctx context.Context, to destination) (upload, error)
	delete(ctx context.Context, at location) error
}

// destination is where and how an object is written.
type destination struct {
	location
	ifVersion string
	encoding  Encoding
}

// upload is an object that is sent in parts. Its methods retry.
type upload interface {
	// send does not keep the part.
	send(part []byte) error
	finish() (version string, err error)
	abort()
}

// clientKey includes the environment, because tests point one process at several servers in turn.
type clientKey struct {
	bucket      string
	settings    bucketSettings
	environment [3]string
}

var clients = struct {
	sync.Mutex
	byKey map[clientKey]objectStore
}{byKey: map[clientKey]objectStore{}}

func connect(ctx context.Context, path string) (objectStore, location, error) {
	at := parseLocation(path)
	key := clientKey{
		bucket: at.bucketURL(), settings: settingsOf(ctx).forBucket(at.bucketURL()),
		environment: [...]string{os.Getenv("STORAGE_EMULATOR_HOST"), os.Getenv("AWS_ENDPOINT_URL"), os.Getenv("AWS_ENDPOINT_URL_S3")},
	}
	clients.Lock()
	defer clients.Unlock()
	if store, ok := clients.byKey[key]; ok {
		return store, at, nil
	}
	dial := dialGCS
	if at.scheme == "s3" {
		dial = dialS3
	}
	// Credentials may have been missing only for a moment, so a client without any is not kept once it is refused.
	forget := func() {
		clients.Lock()
		defer clients.Unlock()
		delete(clients.byKey, key)
	}
	// A client outlives the call that happens to need it first.
	store, err := dial(context.Background(), key.settings, forget)
	if err != nil {
		// Not wrapped, or a missing key file would pass for a missing object.
		return nil, at, fmt.Errorf("cannot reach %s: %v", path, err) //nolint:errorlint
	}
	clients.byKey[key] = store
	return store, at, nil
}

// anonymity belongs to a client that found no credentials, and so can use public buckets only.
type anonymity struct {
	remedy string
	forget func()
}

// explain does nothing on a nil receiver.
func (a *anonymity) explain(refused *refusal) {
	if a != nil && refused.isDenial() {
		refused.remedy = a.remedy
		a.forget()
	}
}

package storage

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
)

// scheme describes one kind of object store. To add a store, write a file that implements objectStore and whose init
// function adds an entry to schemes, as gcs.go does. Only dial is required.
type scheme struct {
	// dial returns a client for one bucket. The client embeds the connection.
	dial func(context.Context, connection) (objectStore, error)
	// flags holds the per-bucket flags that the store accepts, each with the syntax of its value.
	flags map[string]valueSyntax
	// environment names the variables that select a server. When one of them changes, a new client is dialled.
	environment []string
	// isNetworkError reports whether an error that is not a *statusError is worth another attempt.
	isNetworkError func(error) bool
	// shareDefaults runs on the driver and adds values, never secrets, that workers get in connection.defaults.
	shareDefaults func(ctx context.Context, defaults map[string]string)
}

// schemes holds the registered stores by the lower-case name of their scheme. Only init functions change it.
var schemes = map[string]scheme{}

func isScheme(name string) bool { return schemes[name].dial != nil }

// Schemes lists the registered schemes for a message, each followed by suffix: "gs://SUFFIX or s3://SUFFIX".
func Schemes(suffix string) string {
	return strings.Join(slices.Sorted(maps.Keys(schemes)), "://"+suffix+" or ") + "://" + suffix
}

// wholeObject is the length that makes objectStore.read return all of an object.
const wholeObject = -1

// pageSize is the maximum number of objects that GCS and S3 list in one reply.
const pageSize = 1000

// The condition of a write is either the version that the object must have, or one of these values.
const (
	// anyVersion writes whether or not the object exists.
	anyVersion = "*"
	// noVersion writes only if the object does not exist.
	noVersion = ""
)

// objectStore is a client for one bucket. Each method makes a single attempt, and returns an error reply of the store
// as a *statusError that has passed through connection.withAdvice.
type objectStore interface {
	// retry comes from the embedded connection.
	retry(ctx context.Context, request func() error) error

	stat(ctx context.Context, at location) (Object, Encoding, error)
	// listPage lists one page of the objects whose keys start with prefix.key. The token is empty for the first page,
	// and next is empty after the last.
	listPage(ctx context.Context, prefix location, token string) (page []Object, next string, err error)
	// read returns a range of an object and the object's Version. With a length of wholeObject it also returns the
	// Size.
	read(ctx context.Context, at location, offset, length int64) (body io.ReadCloser, found Object, err error)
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

// upload is an object that is being sent in parts. Unlike those of objectStore, its methods do their own retries.
type upload interface {
	// send must not use the part's memory after it returns.
	send(part []byte) error
	finish() (version string, err error)
	abort()
}

// connection holds what the clients of all stores have in common.
type connection struct {
	bucketSettings
	retryPolicy
	// dial sets noCredentials to advice for the user if it finds no credentials. Public buckets still work.
	noCredentials string

	supportsRequesterPays bool
	// forget removes the client from the cache.
	forget func()
}

// withAdvice tells the user what to check if the error is a denial of access.
func (c *connection) withAdvice(err *statusError) error {
	switch {
	case err.status != http.StatusUnauthorized && err.status != http.StatusForbidden:
	case c.noCredentials != "":
		err.remedy = c.noCredentials
		c.forget() // The credentials may have been missing only briefly, so the next request looks again.
	case err.remedy == "":
		err.remedy = "check the credentials and what they may do in this bucket"
		if c.supportsRequesterPays {
			err.remedy += ", or whether it needs " + requesterPaysFlag
		}
	}
	return err
}

// clients caches one client for each combination of bucket, settings and environment.
var clients = struct {
	sync.Mutex
	byKey map[string]objectStore
}{byKey: map[string]objectStore{}}

// connect returns the client for the bucket of a remote path, and the parsed path.
func connect(ctx context.Context, path string) (objectStore, location, error) {
	at, settings := parseLocation(path), settingsOf(ctx)
	scheme := schemes[at.scheme]
	c := connection{
		bucketSettings: settings.forBucket(at.bucketURL()),
		retryPolicy:    retryPolicy{cmp.Or(settings.Patience, defaultPatience), scheme.isNetworkError},
	}
	_, c.supportsRequesterPays = scheme.flags[requesterPaysFlag]
	key := fmt.Sprintf("%q %#v %d", at.bucketURL(), c.bucketSettings, c.patience)
	for _, name := range scheme.environment {
		key += "\x00" + os.Getenv(name)
	}
	clients.Lock()
	defer clients.Unlock()
	if store, ok := clients.byKey[key]; ok {
		return store, at, nil
	}
	c.forget = func() {
		clients.Lock()
		defer clients.Unlock()
		delete(clients.byKey, key)
	}
	// The client is cached, so it must not end with the context of its first caller.
	store, err := scheme.dial(context.Background(), c)
	if err != nil {
		// The error is not wrapped, because a missing key file would then look like a missing object.
		return nil, at, fmt.Errorf("cannot reach %s: %v", path, err) //nolint:errorlint
	}
	clients.byKey[key] = store
	return store, at, nil
}

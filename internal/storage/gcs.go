package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"

	gcs "cloud.google.com/go/storage"
	"github.com/googleapis/gax-go/v2"
	"google.golang.org/api/googleapi"
	"google.golang.org/api/iterator"
)

type gcsStore struct{ client *gcs.Client }

func dialGCS(ctx context.Context) (objectStore, error) {
	client, err := gcs.NewClient(ctx)
	if err != nil {
		return nil, fmt.Errorf("%w; run `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS", err)
	}
	// Writes are safe to repeat, since a path is only ever given whole contents.
	client.SetRetry(
		gcs.WithPolicy(gcs.RetryAlways),
		gcs.WithMaxAttempts(maxAttempts),
		gcs.WithBackoff(gax.Backoff{Initial: firstBackoff, Max: maxBackoff, Multiplier: 2}),
	)
	return gcsStore{client}, nil
}

func (s gcsStore) object(at location) *gcs.ObjectHandle {
	return s.client.Bucket(at.bucket).Object(at.key)
}

func gcsObject(in location, attrs *gcs.ObjectAttrs) Object {
	return Object{Path: in.withKey(attrs.Name).String(), Size: attrs.Size, Version: gcsVersion(attrs.Generation)}
}

func gcsVersion(generation int64) string { return strconv.FormatInt(generation, 10) }

func (s gcsStore) stat(ctx context.Context, at location) (Object, error) {
	attrs, err := s.object(at).Attrs(ctx)
	if err != nil {
		return Object{}, gcsError(err)
	}
	return gcsObject(at, attrs), nil
}

func (s gcsStore) listPage(ctx context.Context, dir location, token string) ([]Object, string, error) {
	query := &gcs.Query{Prefix: dir.prefix()}
	if err := query.SetAttrSelection([]string{"Name", "Size", "Generation"}); err != nil {
		return nil, "", err
	}
	var listed []*gcs.ObjectAttrs
	next, err := iterator.NewPager(s.client.Bucket(dir.bucket).Objects(ctx, query), pageSize, token).NextPage(&listed)
	if err != nil {
		return nil, "", gcsError(err)
	}
	page := make([]Object, len(listed))
	for i, attrs := range listed {
		page[i] = gcsObject(dir, attrs)
	}
	return page, next, nil
}

func (s gcsStore) read(ctx context.Context, at location, offset, length int64) (io.ReadCloser, string, error) {
	// Otherwise GCS would unpack an object stored with Content-Encoding: gzip, and ignore the range.
	reader, err := s.object(at).ReadCompressed(true).NewRangeReader(ctx, offset, length)
	if err != nil {
		return nil, "", gcsError(err)
	}
	return reader, gcsVersion(reader.Attrs.Generation), nil
}

func (s gcsStore) put(ctx context.Context, at location, data []byte, ifVersion string) (string, error) {
	object := s.object(at)
	switch ifVersion {
	case anyVersion:
	case noVersion:
		object = object.If(gcs.Conditions{DoesNotExist: true})
	default:
		generation, err := strconv.ParseInt(ifVersion, 10, 64)
		if err != nil {
			return "", err
		}
		object = object.If(gcs.Conditions{GenerationMatch: generation})
	}
	// The client retries only what it has buffered, so the chunk must hold it all.
	upload := newGCSUpload(ctx, object, len(data)+1)
	defer upload.abort()
	if err := upload.send(data); err != nil {
		return "", err
	}
	return upload.finish()
}

func (s gcsStore) startUpload(ctx context.Context, at location) (upload, error) {
	return newGCSUpload(ctx, s.object(at), partBytes), nil
}

func (s gcsStore) delete(ctx context.Context, at location) error {
	return gcsError(s.object(at).Delete(ctx))
}

type gcsUpload struct {
	writer *gcs.Writer
	cancel context.CancelFunc
}

func newGCSUpload(ctx context.Context, object *gcs.ObjectHandle, chunkBytes int) gcsUpload {
	ctx, cancel := context.WithCancel(ctx)
	writer := object.NewWriter(ctx)
	writer.ChunkSize = chunkBytes
	return gcsUpload{writer, cancel}
}

func (u gcsUpload) send(part []byte) error {
	_, err := u.writer.Write(part)
	return gcsWriteError(err)
}

func (u gcsUpload) finish() (string, error) {
	defer u.cancel()
	if err := u.writer.Close(); err != nil {
		return "", gcsWriteError(err)
	}
	return gcsVersion(u.writer.Attrs().Generation), nil
}

func (u gcsUpload) abort() { u.cancel() }

// gcsWriteError is gcsError for a write, where "not found" can only mean the bucket.
func gcsWriteError(err error) error {
	err = gcsError(err)
	if hasStatus(err, http.StatusNotFound) {
		return &refusal{status: http.StatusNotFound, noBucket: true}
	}
	return err
}

func gcsError(err error) error {
	var reply *googleapi.Error
	switch {
	case errors.Is(err, gcs.ErrBucketNotExist):
		return &refusal{status: http.StatusNotFound, noBucket: true}
	case errors.Is(err, gcs.ErrObjectNotExist):
		return &refusal{status: http.StatusNotFound}
	case errors.As(err, &reply):
		return &refusal{status: reply.Code, detail: reply.Message}
	}
	return err
}

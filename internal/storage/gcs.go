package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync"

	"cloud.google.com/go/auth/credentials"
	gcs "cloud.google.com/go/storage"
	"github.com/googleapis/gax-go/v2"
	"google.golang.org/api/googleapi"
	"google.golang.org/api/iterator"
	"google.golang.org/api/option"
	googlehttp "google.golang.org/api/transport/http"
)

func init() {
	schemes["gs"] = scheme{
		dial:           dialGCS,
		flags:          map[string]valueSyntax{endpointFlag: urlValue, requesterPaysFlag: nameValue("PROJECT")},
		environment:    []string{"STORAGE_EMULATOR_HOST"},
		isNetworkError: gcs.ShouldRetry,
	}
}

// gcsStore is a client for one bucket of Google Cloud Storage.
type gcsStore struct {
	connection
	client *gcs.Client
}

func dialGCS(ctx context.Context, c connection) (objectStore, error) {
	s := &gcsStore{connection: c}
	identity := option.WithoutAuthentication()
	if os.Getenv("STORAGE_EMULATOR_HOST") == "" {
		found, err := credentials.DetectDefault(&credentials.DetectOptions{Scopes: []string{gcs.ScopeFullControl, "https://www.googleapis.com/auth/cloud-platform"}})
		if err == nil {
			identity = option.WithAuthCredentials(found)
		} else {
			s.noCredentials = fmt.Sprintf("no Google credentials were found (%v); run `gcloud auth application-default login`, "+
				"or set GOOGLE_APPLICATION_CREDENTIALS", err)
		}
	}
	connections := http.DefaultTransport.(*http.Transport).Clone()
	connections.MaxIdleConnsPerHost = idleConnections
	transport, err := googlehttp.NewTransport(ctx, stallWatch{connections.RoundTrip, c.stallLimit}, identity)
	if err != nil {
		return nil, err
	}
	options := []option.ClientOption{identity, option.WithHTTPClient(&http.Client{Transport: transport})}
	if c.endpoint != "" {
		options = append(options, option.WithEndpoint(strings.TrimSuffix(c.endpoint, "/")+"/storage/v1/"))
	}
	if s.client, err = gcs.NewClient(ctx, options...); err != nil {
		return nil, err
	}
	s.client.SetRetry(gcs.WithPolicy(gcs.RetryNever))
	return s, nil
}

func (s *gcsStore) bucket(at location) *gcs.BucketHandle {
	return s.client.Bucket(at.bucket).UserProject(s.payer)
}

func (s *gcsStore) object(at location) *gcs.ObjectHandle { return s.bucket(at).Object(at.key) }

func gcsObject(in location, attrs *gcs.ObjectAttrs) Object {
	return Object{Path: in.withKey(attrs.Name).String(), Size: attrs.Size, Version: gcsVersion(attrs.Generation)}
}

func gcsVersion(generation int64) string { return strconv.FormatInt(generation, 10) }

func (s *gcsStore) stat(ctx context.Context, at location) (Object, Encoding, error) {
	attrs, err := s.object(at).Attrs(ctx)
	if err != nil {
		return Object{}, Encoding{}, s.translate(err)
	}
	return gcsObject(at, attrs), Encoding{attrs.ContentEncoding, attrs.ContentType}, nil
}

func (s *gcsStore) listPage(ctx context.Context, prefix location, token string) ([]Object, string, error) {
	query := &gcs.Query{Prefix: prefix.key}
	if err := query.SetAttrSelection([]string{"Name", "Size", "Generation"}); err != nil {
		return nil, "", err
	}
	var listed []*gcs.ObjectAttrs
	next, err := iterator.NewPager(s.bucket(prefix).Objects(ctx, query), pageSize, token).NextPage(&listed)
	if err != nil {
		return nil, "", s.translate(err)
	}
	page := make([]Object, len(listed))
	for i, attrs := range listed {
		page[i] = gcsObject(prefix, attrs)
	}
	return page, next, nil
}

func (s *gcsStore) read(ctx context.Context, at location, offset, length int64) (io.ReadCloser, Object, error) {
	// Without ReadCompressed, GCS decompresses an object stored with Content-Encoding: gzip and ignores the range.
	reader, err := s.object(at).ReadCompressed(true).NewRangeReader(ctx, offset, length)
	if err != nil {
		return nil, Object{}, s.translate(err)
	}
	return reader, Object{Size: reader.Attrs.Size, Version: gcsVersion(reader.Attrs.Generation)}, nil
}

func (s *gcsStore) put(ctx context.Context, to destination, data []byte) (string, error) {
	u, err := s.newUpload(ctx, to, s.object(to.location))
	if err != nil {
		return "", err
	}
	defer u.abort()
	// With any other chunk size, the client would copy the data and retry without limit.
	u.writer.ChunkSize = 0
	if err := u.send(data); err != nil {
		return "", err
	}
	return u.finish()
}

// startUpload leaves retries to Google's client, because only the client can resend a chunk.
func (s *gcsStore) startUpload(ctx context.Context, to destination) (upload, error) {
	var mutex sync.Mutex
	failed := attempts{retryPolicy: s.retryPolicy}
	object := s.object(to.location).Retryer(
		gcs.WithPolicy(gcs.RetryAlways),
		gcs.WithBackoff(gax.Backoff{Initial: firstBackoff, Max: min(maxBackoff, s.patience/10), Multiplier: 2}),
		gcs.WithErrorFunc(func(err error) bool {
			mutex.Lock()
			defer mutex.Unlock()
			return err != nil && failed.allowAnother(s.translate(err))
		}))
	u, err := s.newUpload(ctx, to, object)
	if err != nil {
		return nil, err
	}
	u.writer.ChunkSize = minPartBytes
	u.writer.ChunkRetryDeadline = 2 * s.patience
	u.writer.ProgressFunc = func(int64) {
		mutex.Lock()
		defer mutex.Unlock()
		failed = attempts{retryPolicy: s.retryPolicy}
	}
	return u, nil
}

func (s *gcsStore) delete(ctx context.Context, at location) error {
	return s.translate(s.object(at).Delete(ctx))
}

type gcsUpload struct {
	store  *gcsStore
	writer *gcs.Writer
	cancel context.CancelFunc
}

func (s *gcsStore) newUpload(ctx context.Context, to destination, object *gcs.ObjectHandle) (gcsUpload, error) {
	switch to.ifVersion {
	case anyVersion:
	case noVersion:
		object = object.If(gcs.Conditions{DoesNotExist: true})
	default:
		generation, err := strconv.ParseInt(to.ifVersion, 10, 64)
		if err != nil {
			return gcsUpload{}, err
		}
		object = object.If(gcs.Conditions{GenerationMatch: generation})
	}
	ctx, cancel := context.WithCancel(ctx)
	writer := object.NewWriter(ctx)
	writer.ContentEncoding = to.encoding.Compression
	writer.ContentType = to.encoding.ContentType
	return gcsUpload{s, writer, cancel}, nil
}

func (u gcsUpload) send(part []byte) error {
	_, err := u.writer.Write(part)
	return u.translate(err)
}

func (u gcsUpload) finish() (string, error) {
	defer u.cancel()
	if err := u.writer.Close(); err != nil {
		return "", u.translate(err)
	}
	return gcsVersion(u.writer.Attrs().Generation), nil
}

func (u gcsUpload) abort() { u.cancel() }

// translate treats "not found" as a missing bucket, because a write does not need the object to exist.
func (u gcsUpload) translate(err error) error {
	err = u.store.translate(err)
	if hasStatus(err, http.StatusNotFound) {
		return &statusError{status: http.StatusNotFound, noBucket: true}
	}
	return err
}

func (s *gcsStore) translate(err error) error {
	reply, isReply := errors.AsType[*googleapi.Error](err)
	switch {
	case errors.Is(err, gcs.ErrBucketNotExist):
		return &statusError{status: http.StatusNotFound, noBucket: true}
	case errors.Is(err, gcs.ErrObjectNotExist):
		return &statusError{status: http.StatusNotFound}
	case !isReply:
		return err
	}
	refused := &statusError{status: reply.Code, detail: reply.Message}
	if strings.Contains(strings.ToLower(reply.Message+reply.Body), "requester pays") {
		refused.remedy = "pass --requester-pays gs://BUCKET=PROJECT, which bills that project"
	}
	return s.withAdvice(refused)
}

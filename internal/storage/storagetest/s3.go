package storagetest

import (
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// StartS3 is like StartGCS, but runs gofakes3. A test may use both.
func StartS3(t testing.TB) *Server {
	s, dir := listen(t, "s3"), t.TempDir()
	s.Env["AWS_ENDPOINT_URL"] = s.Endpoint()
	s.Env["AWS_ENDPOINT_URL_S3"] = s.Endpoint()
	s.Env["AWS_IGNORE_CONFIGURED_ENDPOINT_URLS"] = "false"
	s.Env["AWS_EC2_METADATA_DISABLED"] = "true"
	s.Env["AWS_ACCESS_KEY_ID"] = "test"
	s.Env["AWS_SECRET_ACCESS_KEY"] = "test"
	s.Env["AWS_SESSION_TOKEN"] = ""
	s.Env["AWS_REGION"] = "us-east-1"
	s.Env["AWS_PROFILE"] = ""
	s.Env["AWS_CONFIG_FILE"] = filepath.Join(dir, "no-config")
	s.Env["AWS_SHARED_CREDENTIALS_FILE"] = filepath.Join(dir, "no-credentials")

	backend := s3mem.New()
	Check(t, backend.CreateBucket(bucket))
	s.s3ETag = func(key string) (string, bool) {
		object, err := backend.HeadObject(bucket, key)
		if err != nil {
			return "", false
		}
		return fmt.Sprintf(`"%x"`, object.Hash), true
	}
	s.serve(t, s.wrap(s.withConditionalUploads(gofakes3.New(backend).Server()), classifyS3, "max-keys"))
	return s
}

// withConditionalUploads checks the condition of a multipart upload. The emulator does so only for a single PUT.
func (s *Server) withConditionalUploads(emulator http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, key := classifyS3(r); r.Method == http.MethodPost && isConditional(r) {
			if etag, _ := s.s3ETag(key); etag != r.Header.Get("If-Match") {
				refuse(w, r, http.StatusPreconditionFailed, "PreconditionFailed")
				return
			}
		}
		emulator.ServeHTTP(w, r)
	})
}

func classifyS3(r *http.Request) (Op, string) {
	_, key, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, "/"), "/")
	switch {
	case r.Method == http.MethodDelete:
		return Delete, key
	case r.Method == http.MethodHead:
		return Stat, key
	case r.Method != http.MethodGet:
		return Write, key
	case key == "":
		return List, ""
	}
	return Read, key
}

// Package storagetest runs GCS and S3 emulators on loopback, with faults on demand.
package storagetest

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
)

const bucket = "test-bucket"

// Server is an emulator that holds one empty bucket.
type Server struct {
	// URL is the bucket: gs://test-bucket or s3://test-bucket.
	URL string
	// Env points every cloud client at this server and at nothing else. Start
	// functions have set it; a subprocess with an environment of its own needs it.
	Env map[string]string

	faults
	http *httptest.Server
	// s3ETag is set on an emulator of S3.
	s3ETag func(key string) (etag string, exists bool)
}

// StartGCS runs fake-gcs-server until the test ends. It sets environment
// variables, HOME among them, so the test cannot be parallel.
func StartGCS(t testing.TB) *Server { return start(t, newGCS) }

// StartS3 is StartGCS for gofakes3. A test may use both.
func StartS3(t testing.TB) *Server { return start(t, newS3) }

func start(t testing.TB, newServer func(dir string) (*Server, error)) *Server {
	t.Helper()
	server, err := newServer(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.close)
	for name, value := range server.Env {
		t.Setenv(name, value)
	}
	return server
}

// listen returns a server that has an address and does not answer yet.
func listen(scheme, dir string) (*Server, error) {
	// An empty HOME keeps the clients from finding the user's own settings.
	empty := filepath.Join(dir, "empty")
	if err := os.MkdirAll(empty, 0o700); err != nil {
		return nil, err
	}
	return &Server{
		URL:  scheme + "://" + bucket,
		Env:  map[string]string{"HOME": empty, "NEARDUP_LOCK_BEAT": "300ms"},
		http: httptest.NewUnstartedServer(nil),
	}, nil
}

// Endpoint returns the server's own URL.
func (s *Server) Endpoint() string { return "http://" + s.address() }

func (s *Server) address() string { return s.http.Listener.Addr().String() }

func (s *Server) serve(handler http.Handler) {
	s.http.Config.Handler = handler
	s.http.Start()
}

func (s *Server) close() {
	s.http.CloseClientConnections()
	s.http.Close()
}

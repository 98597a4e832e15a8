// Package storagetest runs GCS and S3 emulators on the loopback interface, with fault injection.
package storagetest

import (
	"net/http"
	"net/http/httptest"
	"testing"
)

const bucket = "test-bucket"

// Server is an emulator that holds one empty bucket.
type Server struct {
	// URL is the bucket: gs://test-bucket or s3://test-bucket.
	URL string
	// Env holds the environment variables that point every cloud client at this server and nowhere else. They are
	// already set in the test's process. Pass them to any subprocess that has its own environment.
	Env map[string]string

	faults
	http *httptest.Server
	// s3ETag is nil unless the server emulates S3.
	s3ETag func(key string) (etag string, exists bool)
}

// Check ends the test if err is not nil.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// listen returns a server that has an address but does not answer yet.
func listen(t testing.TB, scheme string) *Server {
	return &Server{
		URL: scheme + "://" + bucket,
		// An empty HOME keeps the clients from finding the user's own settings.
		Env:    map[string]string{"HOME": t.TempDir(), "NEARDUP_LOCK_BEAT": "300ms"},
		faults: faults{failures: map[Op]failure{}, counts: map[Op]int{}},
		http:   httptest.NewUnstartedServer(nil),
	}
}

// Endpoint returns the server's own URL.
func (s *Server) Endpoint() string { return "http://" + s.address() }

func (s *Server) address() string { return s.http.Listener.Addr().String() }

// serve answers requests, and keeps the variables of Env set, until the test ends.
func (s *Server) serve(t testing.TB, handler http.Handler) {
	s.http.Config.Handler = handler
	s.http.Start()
	t.Cleanup(func() {
		s.http.CloseClientConnections()
		s.http.Close()
	})
	for name, value := range s.Env {
		t.Setenv(name, value)
	}
}

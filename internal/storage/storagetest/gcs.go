package storagetest

import (
	"bytes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/fsouza/fake-gcs-server/fakestorage"
)

// StartGCS runs fake-gcs-server until the test ends. It sets HOME and other variables, so the test cannot be parallel.
func StartGCS(t testing.TB) *Server {
	s := listen(t, "gs")
	// Unless all of these are set, one of the clients contacts the cloud's metadata address.
	s.Env["STORAGE_EMULATOR_HOST"] = s.address()
	s.Env["GCE_METADATA_HOST"] = s.address()
	s.Env["GOOGLE_CLOUD_UNIVERSE_DOMAIN"] = "googleapis.com"
	s.Env["GOOGLE_APPLICATION_CREDENTIALS"] = writeServiceAccountKey(t, s.Endpoint()+"/token")

	emulator, err := fakestorage.NewServerWithOptions(fakestorage.Options{
		NoListener: true, Scheme: "http", ExternalURL: s.Endpoint(), PublicHost: s.address(),
	})
	Check(t, err)
	emulator.CreateBucketWithOpts(fakestorage.CreateBucketOpts{Name: bucket})
	store := s.wrap(takeChunksOnce(emulator.HTTPHandler()), classifyGCS, "maxResults")
	s.serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/token" {
			store.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprint(w, `{"access_token": "test", "token_type": "Bearer", "expires_in": 3600}`)
	}))
	return s
}

// takeChunksOnce repeats the first reply when a chunk is sent again, which happens if a busy machine makes a request
// look stalled. The emulator itself would append the chunk twice, or no longer know the upload.
func takeChunksOnce(emulator http.Handler) http.Handler {
	var mutex sync.Mutex
	replies := map[[2]string]*httptest.ResponseRecorder{}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		upload, bytesOfChunk := r.URL.Query().Get("upload_id"), r.Header.Get("Content-Range")
		if upload == "" || bytesOfChunk == "" {
			emulator.ServeHTTP(w, r)
			return
		}
		body, err := io.ReadAll(r.Body)
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		r.Body = io.NopCloser(bytes.NewReader(body))

		mutex.Lock()
		defer mutex.Unlock()
		chunk := [2]string{upload, bytesOfChunk}
		if replies[chunk] == nil {
			replies[chunk] = httptest.NewRecorder()
			emulator.ServeHTTP(replies[chunk], r)
		}
		maps.Copy(w.Header(), replies[chunk].Header())
		w.WriteHeader(replies[chunk].Code)
		_, _ = w.Write(replies[chunk].Body.Bytes()) // The client may have disconnected.
	})
}

func classifyGCS(r *http.Request) (Op, string) {
	inAPI, isAPI := strings.CutPrefix(r.URL.Path, "/storage/v1/b/")
	_, key, _ := strings.Cut(inAPI, "/o/")
	switch {
	case r.Method == http.MethodDelete:
		return Delete, key
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		return Write, r.URL.Query().Get("name")
	case !isAPI:
		return Read, strings.TrimPrefix(r.URL.Path, "/"+bucket+"/")
	case key == "" && strings.HasSuffix(inAPI, "/o"):
		return List, ""
	}
	return Stat, key
}

// privateKey is generated only once, because that takes longer than most tests.
var privateKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })

func writeServiceAccountKey(t testing.TB, tokenURL string) (path string) {
	key, err := privateKey()
	Check(t, err)
	data, err := json.Marshal(map[string]string{
		"type":         "service_account",
		"project_id":   "test-project",
		"client_email": "test@test-project.invalid",
		"private_key":  string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})),
		"token_uri":    tokenURL,
	})
	Check(t, err)
	path = filepath.Join(t.TempDir(), "key.json")
	Check(t, os.WriteFile(path, data, 0o600))
	return path
}

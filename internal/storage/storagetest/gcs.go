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

	"github.com/fsouza/fake-gcs-server/fakestorage"
)

func newGCS(dir string) (*Server, error) {
	s, err := listen("gs", dir)
	if err != nil {
		return nil, err
	}
	base := "http://" + s.address()
	keyFile := filepath.Join(dir, "key.json")
	if err := writeServiceAccountKey(keyFile, base+"/token"); err != nil {
		return nil, err
	}
	// With less than all of these, some client asks the cloud's metadata address.
	s.Env["STORAGE_EMULATOR_HOST"] = s.address()
	s.Env["GCE_METADATA_HOST"] = s.address()
	s.Env["GOOGLE_CLOUD_UNIVERSE_DOMAIN"] = "googleapis.com"
	s.Env["GOOGLE_APPLICATION_CREDENTIALS"] = keyFile

	emulator, err := fakestorage.NewServerWithOptions(fakestorage.Options{
		NoListener: true, Scheme: "http", ExternalURL: base, PublicHost: s.address(),
	})
	if err != nil {
		return nil, err
	}
	emulator.CreateBucketWithOpts(fakestorage.CreateBucketOpts{Name: bucket})
	store := s.wrap(takeChunksOnce(emulator.HTTPHandler()), classifyGCS, "maxResults")
	s.serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/token" {
			store.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprint(w, `{"access_token": "test", "token_type": "Bearer", "expires_in": 3600}`)
	}))
	return s, nil
}

// takeChunksOnce gives a chunk that is sent again its first reply. The emulator would append it twice,
// or have forgotten the upload, whenever a busy machine makes a sound request look stalled.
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
		_, _ = w.Write(replies[chunk].Body.Bytes()) // the client may have gone
	})
}

func classifyGCS(r *http.Request) request {
	inAPI, isAPI := strings.CutPrefix(r.URL.Path, "/storage/v1/b/")
	_, key, _ := strings.Cut(inAPI, "/o/")
	switch {
	case r.Method == http.MethodDelete:
		return request{Delete, key}
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		return request{Write, r.URL.Query().Get("name")}
	case !isAPI:
		return request{Read, strings.TrimPrefix(r.URL.Path, "/"+bucket+"/")}
	case key == "" && strings.HasSuffix(inAPI, "/o"):
		return request{List, ""}
	}
	return request{Stat, key}
}

// privateKey is made once, since that takes longer than most tests.
var privateKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })

func writeServiceAccountKey(path, tokenURL string) error {
	key, err := privateKey()
	if err != nil {
		return err
	}
	data, err := json.Marshal(map[string]string{
		"type":         "service_account",
		"project_id":   "test-project",
		"client_email": "test@test-project.invalid",
		"private_key":  string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})),
		"token_uri":    tokenURL,
	})
	if err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o600)
}

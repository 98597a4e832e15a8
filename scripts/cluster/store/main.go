// Store is the object store of the test cluster. It serves the part of S3's API that neardup uses from a local folder.
//
//	store ADDRESS DIR
//
// Each object is the file DIR/objects/BUCKET/KEY, and DIR/requests logs each request. The emulators of the Go tests
// keep objects in memory and hash them several times, so with 20 GB of data they would dominate a measurement.
//
// A test can pause a run at a known point by writing some text to the file DIR/hold. Writes to keys that contain the
// text then wait until that file is removed, and create DIR/held. While DIR/hold-no-more exists, new writes do not
// wait.
package main

import (
	"fmt"
	"log"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"
)

type store struct {
	dir      string
	requests *log.Logger
	// commits makes checking a condition and writing the object one atomic step.
	commits sync.Mutex
}

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: store ADDRESS DIR")
	}
	s := &store{dir: os.Args[2]}
	if err := os.MkdirAll(s.uploads(), 0o777); err != nil {
		log.Fatal(err)
	}
	requests, err := os.OpenFile(filepath.Join(s.dir, "requests"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o666)
	if err != nil {
		log.Fatal(err)
	}
	s.requests = log.New(requests, "", 0)
	log.Fatal(http.ListenAndServe(os.Args[1], s))
}

func (s *store) uploads() string { return filepath.Join(s.dir, "uploads") }

func (s *store) objectPath(r *http.Request) string {
	return filepath.Join(s.dir, "objects", filepath.Clean("/"+r.URL.Path))
}

func (s *store) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	kind, handle := "read", s.get
	switch {
	case query.Has("list-type"):
		kind, handle = "list", s.list
	case r.Method == http.MethodHead:
		kind = "stat"
	case r.Method == http.MethodDelete:
		kind, handle = "delete", s.remove
	case r.Method != http.MethodGet:
		kind, handle = "write", s.write
		s.waitWhileHeld(r)
	}
	s.requests.Println(kind, r.URL.Path, r.Header.Get("Range"))
	if err := handle(w, r); os.IsNotExist(err) {
		refuse(w, http.StatusNotFound, "NoSuchKey")
	} else if err != nil {
		log.Println(r.Method, r.URL, err)
		refuse(w, http.StatusInternalServerError, "InternalError")
	}
}

func refuse(w http.ResponseWriter, status int, code string) {
	w.WriteHeader(status)
	fmt.Fprintf(w, "<Error><Code>%s</Code></Error>", code)
}

func (s *store) waitWhileHeld(r *http.Request) {
	if _, err := os.Stat(filepath.Join(s.dir, "hold-no-more")); err == nil {
		return
	}
	for {
		text, err := os.ReadFile(filepath.Join(s.dir, "hold"))
		if err != nil || !strings.Contains(r.URL.Path, strings.TrimSpace(string(text))) {
			return
		}
		_ = os.WriteFile(filepath.Join(s.dir, "held"), nil, 0o600)
		time.Sleep(50 * time.Millisecond)
	}
}

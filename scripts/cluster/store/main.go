// Store is the object store of the test cluster: as much of S3 as neardup uses, on a folder.
//
//	store ADDRESS DIR
//
// DIR/objects/BUCKET/KEY holds each object. The emulators that the Go tests use keep objects
// in memory and hash them several times, which at 20 GB would measure the emulator.
//
// While the file DIR/hold exists, a write to a key that contains its text waits, and
// DIR/held says so. That stops a run at a known point. While DIR/hold-no-more exists too,
// new writes pass. DIR/requests logs each request.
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
	// commits makes a condition and its write one step.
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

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
	"crypto/rand"
	"encoding/xml"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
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

func etag(info fs.FileInfo) string {
	return fmt.Sprintf(`"%x-%x"`, info.ModTime().UnixNano(), info.Size())
}

// statObject treats a folder as a missing object.
func statObject(name string) (fs.FileInfo, error) {
	info, err := os.Stat(name)
	if err != nil || info.IsDir() {
		return nil, fs.ErrNotExist
	}
	return info, nil
}

func (s *store) get(w http.ResponseWriter, r *http.Request) error {
	if _, err := statObject(s.objectPath(r)); err != nil {
		return err
	}
	file, err := os.Open(s.objectPath(r))
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	w.Header().Set("ETag", etag(info))
	w.Header().Set("Content-Type", "application/octet-stream")
	http.ServeContent(w, r, "", time.Time{}, file)
	return nil
}

type listed struct {
	Key, ETag string
	Size      int64
}

func (s *store) list(w http.ResponseWriter, r *http.Request) error {
	const pageSize = 1000
	bucket := s.objectPath(r)
	prefix, after := r.URL.Query().Get("prefix"), r.URL.Query().Get("continuation-token")
	var page struct {
		XMLName               xml.Name `xml:"ListBucketResult"`
		IsTruncated           bool
		NextContinuationToken string `xml:",omitempty"`
		Contents              []listed
	}
	err := filepath.WalkDir(filepath.Join(bucket, path.Dir("/"+prefix)), func(name string, _ fs.DirEntry, _ error) error {
		key := strings.TrimPrefix(name, bucket+"/")
		if info, err := statObject(name); err == nil && strings.HasPrefix(key, prefix) && key > after {
			page.Contents = append(page.Contents, listed{key, etag(info), info.Size()})
		}
		return nil
	})
	if err != nil {
		return err
	}
	slices.SortFunc(page.Contents, func(a, b listed) int { return strings.Compare(a.Key, b.Key) })
	if len(page.Contents) > pageSize {
		page.Contents = page.Contents[:pageSize]
		page.IsTruncated = true
		page.NextContinuationToken = page.Contents[pageSize-1].Key
	}
	return xml.NewEncoder(w).Encode(page)
}

// write serves a PUT or one step of a multipart upload. An unfinished upload is a temporary file.
func (s *store) write(w http.ResponseWriter, r *http.Request) error {
	query := r.URL.Query()
	if query.Has("uploadId") {
		upload := filepath.Join(s.uploads(), filepath.Base(query.Get("uploadId")))
		if r.Method == http.MethodPost {
			return s.commit(w, r, upload, "<CompleteMultipartUploadResult></CompleteMultipartUploadResult>")
		}
		return writePart(w, r, upload)
	}
	id := rand.Text()
	file, err := os.Create(filepath.Join(s.uploads(), id))
	if err != nil {
		return err
	}
	defer file.Close()
	if query.Has("uploads") {
		fmt.Fprintf(w, "<InitiateMultipartUploadResult><UploadId>%s</UploadId></InitiateMultipartUploadResult>", id)
		return nil
	}
	defer os.Remove(file.Name())
	if err := copyBody(file, r); err != nil {
		return err
	}
	return s.commit(w, r, file.Name(), "")
}

func copyBody(to io.Writer, r *http.Request) error {
	// The wrapper hides the file's ReadFrom method, which would ignore the larger buffer.
	_, err := io.CopyBuffer(struct{ io.Writer }{to}, r.Body, make([]byte, min(r.ContentLength+1, 256<<10)))
	return err
}

// partBytes is the size of all parts but the last, as neardup sends them for files of up to 20 GB.
const partBytes = 8 << 20

func writePart(w http.ResponseWriter, r *http.Request, upload string) error {
	number, err := strconv.ParseInt(r.URL.Query().Get("partNumber"), 10, 64)
	if err != nil || r.ContentLength > partBytes {
		refuse(w, http.StatusBadRequest, "InvalidPart")
		return nil //nolint:nilerr // The error reply has been sent.
	}
	file, err := os.OpenFile(upload, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	w.Header().Set("ETag", `"part"`)
	return copyBody(io.NewOffsetWriter(file, (number-1)*partBytes), r)
}

func (s *store) commit(w http.ResponseWriter, r *http.Request, upload, reply string) error {
	s.commits.Lock()
	defer s.commits.Unlock()
	name := s.objectPath(r)
	present, err := statObject(name)
	wanted := r.Header.Get("If-Match")
	if r.Header.Get("If-None-Match") != "" && err == nil || wanted != "" && (err != nil || etag(present) != wanted) {
		refuse(w, http.StatusPreconditionFailed, "PreconditionFailed")
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return err
	}
	if err := os.Rename(upload, name); err != nil {
		return err
	}
	info, err := os.Stat(name)
	if err != nil {
		return err
	}
	w.Header().Set("ETag", etag(info))
	_, err = io.WriteString(w, reply)
	return err
}

func (s *store) remove(w http.ResponseWriter, r *http.Request) error {
	name := s.objectPath(r)
	if id := r.URL.Query().Get("uploadId"); id != "" {
		name = filepath.Join(s.uploads(), filepath.Base(id))
	}
	if _, err := statObject(name); err == nil {
		_ = os.Remove(name) // It may already have been removed.
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

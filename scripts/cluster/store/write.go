package main

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
)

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

package main

import (
	"encoding/xml"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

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

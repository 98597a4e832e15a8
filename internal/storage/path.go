package storage

import (
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"strings"
)

// location is a parsed path on an object store. Nothing in it is percent-encoded.
type location struct{ scheme, bucket, key string }

func (l location) String() string {
	if l.key == "" {
		return l.scheme + "://" + l.bucket
	}
	return l.scheme + "://" + l.bucket + "/" + l.key
}

func (l location) bucketURL() string { return l.withKey("").String() }

// prefix returns the start that the keys of all objects below the location share.
func (l location) prefix() string {
	if l.key == "" || strings.HasSuffix(l.key, "/") {
		return l.key
	}
	return l.key + "/"
}

func (l location) withKey(key string) location {
	l.key = key
	return l
}

func parseLocation(url string) location {
	scheme, rest, _ := strings.Cut(url, "://")
	bucket, key, _ := strings.Cut(rest, "/")
	return location{strings.ToLower(scheme), bucket, key}
}

// IsRemote reports whether the path starts with the scheme of a registered object store.
func IsRemote(path string) bool {
	name, _, hasScheme := strings.Cut(path, "://")
	return hasScheme && isScheme(strings.ToLower(name))
}

var anyScheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]+://`)

// Abs returns the clean, absolute form of a path, with no slash at its end.
func Abs(name string) (string, error) {
	scheme, rest, _ := strings.Cut(name, ":/")
	switch {
	case name == "":
		return "", fmt.Errorf("a path is empty; give a local path, %s", Schemes("BUCKET/PATH"))
	case IsRemote(name):
		at := parseLocation(name)
		if at.bucket == "" {
			return "", fmt.Errorf("%s names no bucket; write %s://BUCKET/PATH", name, at.scheme)
		}
		at.key = path.Clean("/" + at.key)[1:]
		return at.String(), nil
	case isScheme(scheme) && rest != "":
		return "", fmt.Errorf("%s lacks a slash; write %s://BUCKET/PATH, or ./%[1]s for a local path", name, scheme)
	case anyScheme.MatchString(name):
		return "", fmt.Errorf("%s: %s is not supported; give a local path, %s", name, anyScheme.FindString(name), Schemes("BUCKET/PATH"))
	}
	return filepath.Abs(name)
}

// Join appends slash-separated names to a local or remote folder.
func Join(dir string, elem ...string) string {
	if !IsRemote(dir) {
		return filepath.Join(dir, filepath.Join(elem...))
	}
	at := parseLocation(dir)
	at.key = path.Join("/", at.key, path.Join(elem...))[1:]
	return at.String()
}

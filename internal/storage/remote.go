package storage

import (
	"context"
	"errors"
	"io/fs"
	"net/http"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"
)

const (
	parallelDeletes = 64
	idleConnections = parallelDeletes
)

// remote is the fileSystem of all object stores. It builds on the few requests of an objectStore.
type remote struct{}

func (remote) stat(ctx context.Context, path string) (Object, Encoding, error) {
	store, at, err := connect(ctx, path)
	if err != nil {
		return Object{}, Encoding{}, err
	}
	if at.key == "" {
		return Object{}, Encoding{}, missingError(path)
	}
	object, encoding, err := statObject(ctx, store, at)
	return object, encoding, storeError(ctx, "read", at, err)
}

func statObject(ctx context.Context, store objectStore, at location) (object Object, encoding Encoding, err error) {
	err = store.retry(ctx, func() (err error) {
		object, encoding, err = store.stat(ctx, at)
		return err
	})
	return object, encoding, missingOr(ctx, store, at, err)
}

// missingOr turns a 403 into "not found" if a listing shows that the object does not exist. S3 answers 403 for a
// missing object when the credentials are limited to one folder.
func missingOr(ctx context.Context, store objectStore, at location, err error) error {
	if !hasStatus(err, http.StatusForbidden) {
		return err
	}
	missing := &statusError{status: http.StatusNotFound}
	if page, _, listErr := listPage(ctx, store, at, ""); listErr == nil {
		if slices.ContainsFunc(page, func(o Object) bool { return o.Path == at.String() }) {
			return err
		}
		return missing
	}
	// A policy for web/* does not cover the key "web" itself, so try to list the path as a folder.
	if _, _, listErr := listPage(ctx, store, at.withKey(at.prefix()), ""); listErr == nil {
		return missing
	}
	return err
}

func listPage(ctx context.Context, store objectStore, prefix location, token string) (page []Object, next string, err error) {
	err = store.retry(ctx, func() (err error) {
		page, next, err = store.listPage(ctx, prefix, token)
		return err
	})
	return page, next, err
}

func (remote) walk(ctx context.Context, dir string, visit func(Object)) error {
	return eachObject(ctx, dir, func(object Object) {
		// Consoles mark a folder with an object whose name ends in a slash.
		if !strings.HasSuffix(object.Path, "/") {
			visit(object)
		}
	})
}

func eachObject(ctx context.Context, dir string, visit func(Object)) error {
	store, at, err := connect(ctx, dir)
	if err != nil {
		return err
	}
	token := ""
	for {
		page, next, err := listPage(ctx, store, at.withKey(at.prefix()), token)
		if err != nil {
			return storeError(ctx, "list", at, err)
		}
		for _, object := range page {
			visit(object)
		}
		if next == "" {
			return nil
		}
		token = next
	}
}

func (remote) remove(ctx context.Context, path string) error {
	store, at, err := connect(ctx, path)
	if err != nil {
		return err
	}
	if at.key == "" {
		return nil // On S3, deleting the empty key would delete the bucket.
	}
	err = store.retry(ctx, func() error { return store.delete(ctx, at) })
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return storeError(ctx, "delete", at, err)
}

func (r remote) removeAll(ctx context.Context, dir string) error {
	deletes, ctx := errgroup.WithContext(ctx)
	deletes.SetLimit(parallelDeletes)
	deletes.Go(func() error { return r.remove(ctx, dir) })
	listErr := eachObject(ctx, dir, func(object Object) {
		deletes.Go(func() error { return r.remove(ctx, object.Path) })
	})
	if err := deletes.Wait(); err != nil {
		return err
	}
	return listErr
}

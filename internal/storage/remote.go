package storage

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"
)

const parallelDeletes = 32

// remote is the file system of gs:// and s3:// paths.
type remote struct{}

func (remote) stat(ctx context.Context, path string) (Object, error) {
	store, at, err := connect(path)
	if err != nil {
		return Object{}, err
	}
	if at.key == "" {
		return Object{}, missingError(path)
	}
	object, err := store.stat(ctx, at)
	return object, storeError(ctx, "read", at, err)
}

func (remote) list(ctx context.Context, dir string) ([]Object, error) {
	store, at, err := connect(dir)
	if err != nil {
		return nil, err
	}
	var objects []Object
	err = eachObject(ctx, store, at, func(object Object) {
		// Consoles mark a folder with an object whose name ends in a slash.
		if !strings.HasSuffix(object.Path, "/") {
			objects = append(objects, object)
		}
	})
	if err != nil {
		return nil, err
	}
	// Not every S3-compatible store lists in order.
	slices.SortFunc(objects, func(a, b Object) int { return strings.Compare(a.Path, b.Path) })
	return objects, nil
}

func eachObject(ctx context.Context, store objectStore, dir location, visit func(Object)) error {
	token := ""
	for {
		page, next, err := store.listPage(ctx, dir, token)
		if err != nil {
			return storeError(ctx, "list", dir, err)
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
	store, at, err := connect(path)
	if err != nil {
		return err
	}
	if at.key == "" {
		return nil // To S3, deleting the empty key is deleting the bucket.
	}
	if err := store.delete(ctx, at); !errors.Is(err, fs.ErrNotExist) {
		return storeError(ctx, "delete", at, err)
	}
	return nil
}

func (r remote) removeAll(ctx context.Context, dir string) error {
	store, at, err := connect(dir)
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelDeletes)
	group.Go(func() error { return r.remove(ctx, dir) })
	listErr := eachObject(ctx, store, at, func(object Object) {
		group.Go(func() error { return r.remove(ctx, object.Path) })
	})
	if err := group.Wait(); err != nil {
		return err
	}
	return listErr
}

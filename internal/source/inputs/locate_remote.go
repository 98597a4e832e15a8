package inputs

import (
	"context"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/neardup/neardup/internal/storage"
)

func (t *target) locateRemote(ctx context.Context) error {
	if t.pattern == "" {
		object, err := storage.Stat(ctx, t.root)
		if err != nil && !isMissing(err) {
			return err
		}
		if err == nil {
			t.listing = []storage.Object{object}
		}
		// Some tools mark a folder with an empty object of its name.
		if object.Size > 0 {
			t.setLiteral(false)
			return nil
		}
	}
	objects, err := t.list(ctx)
	if err != nil {
		return err
	}
	t.listing = append(t.listing, objects...)
	t.takeLiteralNames(func(path string) bool {
		_, isObject := t.position(path)
		return isObject || len(t.below(path)) > 0
	})
	if t.pattern != "" {
		return t.matchListing()
	}
	_, isObject := t.position(t.root)
	isFolder := len(t.below(t.root)) > 0
	if isFolder || isObject {
		t.setLiteral(isFolder)
	}
	return nil
}

func (t *target) list(ctx context.Context) (objects []storage.Object, err error) {
	if !t.namesOnly || strings.Contains(t.pattern, "**") {
		return storage.List(ctx, t.root)
	}
	depth := strings.Count(t.pattern, "/") + 1
	seen := map[string]bool{}
	err = storage.Walk(ctx, t.root, func(object storage.Object) {
		names := strings.SplitAfterN(object.Path[len(t.root)+1:], "/", depth+1)
		if start := strings.Join(names[:min(depth, len(names))], ""); !seen[start] {
			seen[start] = true
			objects = append(objects, object)
		}
	})
	storage.SortByPath(objects)
	return objects, err
}

// matchListing tries the pattern on each object and on each folder above it.
func (t *target) matchListing() error {
	if !doublestar.ValidatePattern(t.pattern) {
		return doublestar.ErrBadPattern
	}
	tried := map[match]bool{}
	for _, object := range t.below(t.root) {
		names := strings.Split(object.Path[len(t.root)+1:], "/")
		for i, name := range names {
			isFolder := i < len(names)-1
			if t.hides(name, isFolder) {
				break
			}
			relative := strings.Join(names[:i+1], "/")
			m := match{t.root + "/" + relative, isFolder}
			if !tried[m] && doublestar.MatchUnvalidated(t.pattern, relative) {
				t.matches = append(t.matches, m)
			}
			if isFolder {
				tried[m] = true
			}
		}
	}
	return nil
}

// position returns the index at which a path is, or would be, in the listing.
func (t *target) position(path string) (i int, isObject bool) {
	return slices.BinarySearchFunc(t.listing, path, func(object storage.Object, path string) int {
		return strings.Compare(object.Path, path)
	})
}

// below returns the part of the listing that is inside a folder.
func (t *target) below(folder string) []storage.Object {
	start, _ := t.position(folder + "/")
	end, _ := t.position(folder + "0") // '0' follows '/'.
	return t.listing[start:end]
}

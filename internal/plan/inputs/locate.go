package inputs

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/neardup/neardup/internal/storage"
)

// target is what one argument names, before any folder is searched.
type target struct {
	// root is the folder itself, a file's folder, or a glob's fixed prefix.
	root string
	// pattern is the rest of a glob, and empty for a plain path.
	pattern string
	matches []match
	// listing holds the objects below a remote root, in byte order.
	listing []storage.Object
}

type match struct {
	path     string
	isFolder bool
}

func locate(ctx context.Context, arg string) (target, error) {
	fixed, pattern := splitGlob(arg)
	root, err := storage.Abs(fixed)
	if err != nil {
		return target{}, err
	}
	t := target{root: root, pattern: pattern}
	if storage.IsRemote(root) {
		err = t.locateRemote(ctx)
	} else {
		err = t.locateLocal()
	}
	if errors.Is(err, doublestar.ErrBadPattern) {
		return target{}, fmt.Errorf("%s: %w: there is no such path, and as a glob it has an unclosed [ or {; check the path", arg, ErrNoMatch)
	}
	if t.pattern != "" && strings.HasSuffix(arg, "/") {
		t.matches = slices.DeleteFunc(t.matches, func(m match) bool { return !m.isFolder })
	}
	return t, err
}

const globCharacters = `*?[{\`

// splitGlob cuts before the first name with a wildcard. It comes before making
// the path absolute, so that the working folder is never read as a pattern.
func splitGlob(arg string) (fixed, pattern string) {
	wildcard := strings.IndexAny(arg, globCharacters)
	if wildcard < 0 {
		return arg, ""
	}
	cut := strings.LastIndexByte(arg[:wildcard], '/') + 1
	if cut == 0 {
		return ".", path.Clean(arg)
	}
	return arg[:cut], path.Clean(arg[cut:])
}

// takeLiteralNames moves names from the pattern to the root while they exist as written.
func (t *target) takeLiteralNames(exists func(path string) bool) {
	for t.pattern != "" {
		name, rest, _ := strings.Cut(t.pattern, "/")
		next := storage.Join(t.root, name)
		if !exists(next) {
			return
		}
		t.root, t.pattern = next, rest
	}
}

func (t *target) setLiteral(isFolder bool) {
	t.matches = []match{{t.root, isFolder}}
	if !isFolder {
		t.root = parent(t.root)
	}
}

func (t *target) locateLocal() error {
	t.takeLiteralNames(func(path string) bool {
		_, err := os.Lstat(path)
		return err == nil
	})
	info, err := os.Stat(t.root)
	switch {
	case isMissing(err):
		return nil
	case err != nil:
		return err
	case t.pattern == "":
		t.setLiteral(info.IsDir())
		return nil
	case !info.IsDir():
		return nil
	}
	names, err := doublestar.Glob(globFS{os.DirFS(t.root), t}, t.pattern, doublestar.WithFailOnIOErrors())
	if err != nil {
		return fmt.Errorf("cannot search %s: %w", t.root, err)
	}
	for _, name := range names {
		path := filepath.Join(t.root, name)
		t.matches = append(t.matches, match{path, isFolder(path)})
	}
	return nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// globFS is the tree below a root as wildcards see it: without hidden names,
// and without the loops that symbolic links can make.
type globFS struct {
	fs.FS
	target *target
}

func (g globFS) Stat(name string) (fs.FileInfo, error) {
	info, err := fs.Stat(g.FS, name)
	if isMissing(err) {
		return nil, fs.ErrNotExist
	}
	return info, err
}

func (g globFS) ReadDir(name string) ([]fs.DirEntry, error) {
	self, err := g.Stat(name)
	if err != nil || !self.IsDir() {
		return nil, err
	}
	for above := name; above != "."; {
		above = path.Dir(above)
		if info, err := g.Stat(above); err == nil && os.SameFile(self, info) {
			return nil, nil
		}
	}
	entries, err := fs.ReadDir(g.FS, name)
	return slices.DeleteFunc(entries, func(entry fs.DirEntry) bool {
		return g.target.hides(entry.Name(), !entry.Type().IsRegular())
	}), err
}

// hides reports whether a name is hidden and the pattern does not ask for it
// by spelling out its first character.
func (t *target) hides(name string, isFolder bool) bool {
	if !isHidden(name, isFolder) {
		return false
	}
	for part := range strings.SplitSeq(t.pattern, "/") {
		if strings.HasPrefix(strings.TrimLeft(part, "{"), name[:1]) && doublestar.MatchUnvalidated(part, name) {
			return false
		}
	}
	return true
}

// isHidden follows Spark, for which a folder such as _source=web is a partition.
func isHidden(name string, isFolder bool) bool {
	isPartition := isFolder && strings.Contains(name, "=")
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_") && !isPartition
}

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
	objects, err := storage.List(ctx, t.root)
	if err != nil {
		return err
	}
	t.listing = append(t.listing, objects...)
	t.takeLiteralNames(func(path string) bool {
		_, isObject := t.object(path)
		return isObject || len(t.below(path)) > 0
	})
	if t.pattern != "" {
		return t.matchListing()
	}
	_, isObject := t.object(t.root)
	if isFolder := len(t.below(t.root)) > 0; isFolder || isObject {
		t.setLiteral(isFolder)
	}
	return nil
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

func (t *target) position(path string) (int, bool) {
	return slices.BinarySearchFunc(t.listing, path, func(object storage.Object, path string) int {
		return strings.Compare(object.Path, path)
	})
}

func (t *target) object(path string) (storage.Object, bool) {
	if i, ok := t.position(path); ok {
		return t.listing[i], true
	}
	return storage.Object{}, false
}

func (t *target) below(folder string) []storage.Object {
	start, _ := t.position(folder + "/")
	end, _ := t.position(folder + "0") // '0' follows '/'.
	return t.listing[start:end]
}

// parent is path.Dir that leaves the two slashes of a URL alone.
func parent(path string) string {
	return path[:max(1, strings.LastIndexByte(path, '/'))]
}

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

// target is what one argument matches, before any folder is searched.
type target struct {
	// root is the folder itself, a file's folder, or a glob's fixed prefix.
	root string
	// pattern is the part of a glob after root. It is empty for a plain path.
	pattern string
	matches []match
	// listing holds the objects below a remote root, in byte order.
	listing []storage.Object
	// namesOnly means that only the matching paths are needed, so listing keeps just one object from each folder that
	// is deeper than the pattern.
	namesOnly bool
	// brokenLinks holds the symbolic links to nothing that the argument would have led through.
	brokenLinks []string
}

type match struct {
	path     string
	isFolder bool
}

func locate(ctx context.Context, arg string, namesOnly bool) (target, error) {
	fixed, pattern := splitGlob(arg)
	root, err := storage.Abs(fixed)
	if err != nil {
		return target{}, err
	}
	t := target{root: root, pattern: pattern, namesOnly: namesOnly}
	if storage.IsRemote(root) {
		err = t.locateRemote(ctx)
	} else {
		err = t.locateLocal()
	}
	if errors.Is(err, doublestar.ErrBadPattern) {
		return target{}, fmt.Errorf("%s: %w: there is no such path, and as a glob it has an unclosed [ or {; check the path", arg, errNoMatch)
	}
	if t.pattern != "" && strings.HasSuffix(arg, "/") {
		t.matches = slices.DeleteFunc(t.matches, func(m match) bool { return !m.isFolder })
	}
	return t, err
}

const globCharacters = `*?[{\`

// splitGlob splits a path before its first name that has a wildcard. This is done before the path is made absolute, so
// that the name of the working folder is never treated as a pattern.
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

// takeLiteralNames moves names from the pattern to the root for as long as they exist exactly as written.
func (t *target) takeLiteralNames(exists func(path string) bool) {
	for t.pattern != "" {
		name, rest, _ := strings.Cut(t.pattern, "/")
		next := storage.Join(t.root, name)
		if !exists(next) {
			return
		}
		t.root = next
		t.pattern = rest
	}
}

// isFile reports whether the argument is the plain path of a file.
func (t *target) isFile() bool {
	return t.pattern == "" && len(t.matches) == 1 && !t.matches[0].isFolder
}

// setLiteral makes the root itself the only match.
func (t *target) setLiteral(isFolder bool) {
	t.matches = []match{{t.root, isFolder}}
	if !isFolder {
		t.root = parent(t.root)
	}
}

// hides reports whether a name is hidden from the pattern. A pattern matches a hidden name only if it has the leading .
// or _ explicitly.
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

// isHidden follows Spark's rules, in which a folder such as _source=web is a partition and is not hidden.
func isHidden(name string, isFolder bool) bool {
	isPartition := isFolder && strings.Contains(name, "=")
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_") && !isPartition
}

// parent is like path.Dir, but does not collapse the two slashes of a URL.
func parent(path string) string {
	return path[:max(1, strings.LastIndexByte(path, '/'))]
}

func (t *target) locateLocal() error {
	t.takeLiteralNames(func(path string) bool {
		_, err := os.Lstat(path)
		return err == nil
	})
	info, err := os.Stat(t.root)
	switch {
	case isMissing(err):
		for above := t.root; above != "/"; above = parent(above) {
			t.noteIfBroken(above)
		}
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
		if !t.namesOnly || !t.noteIfBroken(path) {
			t.matches = append(t.matches, match{path, isFolder(path)})
		}
	}
	return nil
}

func (t *target) noteIfBroken(path string) bool {
	isBroken := isBrokenLink(path)
	if isBroken {
		t.brokenLinks = append(t.brokenLinks, path)
	}
	return isBroken
}

func isBrokenLink(path string) bool {
	if _, err := os.Stat(path); !isMissing(err) {
		return false
	}
	_, err := os.Lstat(path)
	return err == nil
}

// leadsThrough reports whether the pattern would search a folder, which is relative to the root.
func (t *target) leadsThrough(folder string) bool {
	for above := path.Dir(t.pattern); above != "."; above = path.Dir(above) {
		if matches, _ := doublestar.Match(above, folder); matches {
			return true
		}
	}
	return false
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// globFS is the file tree below a root as wildcards see it: without hidden names, and without loops of symbolic links.
type globFS struct {
	fs.FS
	target *target
}

func (g globFS) Stat(name string) (fs.FileInfo, error) {
	info, err := fs.Stat(g.FS, name)
	if isMissing(err) {
		for above := name; above != "."; above = path.Dir(above) {
			g.target.noteIfBroken(filepath.Join(g.target.root, above))
		}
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
	entries = slices.DeleteFunc(entries, func(entry fs.DirEntry) bool { return g.target.hides(entry.Name(), !entry.Type().IsRegular()) })
	for _, entry := range entries {
		if link := path.Join(name, entry.Name()); entry.Type()&fs.ModeSymlink != 0 && g.target.leadsThrough(link) {
			g.target.noteIfBroken(filepath.Join(g.target.root, link))
		}
	}
	return entries, err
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

package inputs

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/bmatcuk/doublestar/v4"
)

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

// globFS is the file tree below a root as wildcards see it: without hidden names, and without loops of symbolic links.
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

package inputs

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/neardup/neardup/internal/storage"
)

// identity is the same for all paths that lead to one file.
type identity struct {
	device, inode uint64
	path          string
}

func localIdentity(path string, info fs.FileInfo) identity {
	// Some network file systems give every file the inode 0.
	if stat, ok := info.Sys().(*syscall.Stat_t); ok && stat.Ino != 0 {
		return identity{device: uint64(stat.Dev), inode: stat.Ino} //nolint:unconvert // Dev is narrower on macOS.
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	return identity{path: path}
}

// foundFile is a file with its identity, which detects whether another argument or link leads to the same file.
type foundFile struct {
	storage.Object
	identity identity
}

// search collects the files of one argument.
type search struct {
	isData func(name string) bool
	// visited holds the folders already searched, which breaks loops of links.
	visited map[identity]bool
	// isNoTable holds the folders already checked for a table format, so that a parent of many partitions is checked
	// once.
	isNoTable map[string]bool

	files       []foundFile
	skipped     []storage.Object
	folders     []string
	brokenLinks []string
}

func (s *search) collect(ctx context.Context, t target) error {
	if strings.Contains(t.pattern, "**") {
		if err := s.noteFolder(t.root); err != nil {
			return err
		}
	}
	slices.SortFunc(t.matches, func(a, b match) int { return strings.Compare(a.path+"/", b.path+"/") })
	for _, m := range t.matches {
		if err := s.addMatch(ctx, &t, m); err != nil {
			return err
		}
	}
	return nil
}

func (s *search) addMatch(ctx context.Context, t *target, m match) error {
	if m.isFolder {
		if err := s.refuseTableAbove(ctx, m.path, t.root); err != nil {
			return err
		}
	}
	switch {
	case m.isFolder && storage.IsRemote(m.path):
		return s.addRemoteFolder(m.path, t.below(m.path))
	case m.isFolder:
		if err := s.noteFolder(m.path); err != nil {
			return err
		}
		return s.addLocalFolder(ctx, m.path)
	case storage.IsRemote(m.path):
		i, _ := t.position(m.path)
		s.addObject(t.listing[i], t.pattern == "")
	case t.pattern != "" && !s.hasDataName(m.path):
		s.skipLocal(m.path)
	default:
		return s.addLocalFile(ctx, m.path)
	}
	return nil
}

func (s *search) noteFolder(path string) error {
	resolved, err := Resolve(path)
	s.folders = append(s.folders, resolved)
	return err
}

func (s *search) hasDataName(file string) bool { return s.isData(path.Base(file)) }

func (s *search) skipLocal(file string) {
	if isBrokenLink(file) {
		s.brokenLinks = append(s.brokenLinks, file)
		return
	}
	object := storage.Object{Path: file}
	if info, err := os.Stat(file); err == nil && info.Mode().IsRegular() {
		object.Size = info.Size()
	}
	s.skipped = append(s.skipped, object)
}

func (s *search) addObject(object storage.Object, isExplicit bool) {
	if isExplicit || s.hasDataName(object.Path) {
		s.files = append(s.files, foundFile{object, identity{path: object.Path}})
	} else {
		s.skipped = append(s.skipped, object)
	}
}

func (s *search) addRemoteFolder(folder string, objects []storage.Object) error {
	if err := refuseTableAmong(folder, objects); err != nil {
		return err
	}
	s.folders = append(s.folders, folder)
	for _, object := range objects {
		names := strings.Split(object.Path[len(folder)+1:], "/")
		last := len(names) - 1
		hidden := isHidden(names[last], false) ||
			slices.ContainsFunc(names[:last], func(name string) bool { return isHidden(name, true) })
		if !hidden {
			s.addObject(object, false)
		}
	}
	return nil
}

func (s *search) addLocalFile(ctx context.Context, path string) error {
	info, err := os.Stat(path)
	if isMissing(err) {
		return fmt.Errorf("%s is a link to a file that does not exist; restore the file or delete the link", path)
	}
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return fmt.Errorf("%s is a pipe or a device, and an input is read more than once; save it to a file first", path)
	}
	object, err := storage.Stat(ctx, path)
	s.files = append(s.files, foundFile{object, localIdentity(path, info)})
	return err
}

func (s *search) addLocalFolder(ctx context.Context, folder string) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	info, err := os.Stat(folder)
	if err != nil {
		return err
	}
	id := localIdentity(folder, info)
	if s.visited[id] {
		return nil
	}
	s.visited[id] = true

	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	var subfolders []string
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		if err := refuseMarker(ctx, folder, entry.Name()); err != nil {
			return err
		}
		isLinkedFolder := entry.Type()&fs.ModeSymlink != 0 && isFolder(path)
		switch {
		case isHidden(entry.Name(), entry.IsDir() || isLinkedFolder):
			continue
		case entry.IsDir():
			subfolders = append(subfolders, path+"/")
		case isLinkedFolder:
			subfolders = append(subfolders, path+"/")
			err = s.noteFolder(path)
		case s.hasDataName(path):
			err = s.addLocalFile(ctx, path)
		default:
			s.skipLocal(path)
		}
		if err != nil {
			return err
		}
	}
	// The final slash makes folders sort in the same order as their files, so a folder that has two names is searched
	// under the name that sorts first.
	slices.Sort(subfolders)
	for _, subfolder := range subfolders {
		if err := s.addLocalFolder(ctx, subfolder); err != nil {
			return err
		}
	}
	return nil
}

// Package inputs turns the files, folders and globs of a command line into an
// ordered list of files, each with a name that is safe to use in the output.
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
	"syscall"
	"unicode/utf8"

	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// ErrNoMatch means that an argument names no data file.
var ErrNoMatch = usage.Errorf("no data file found")

// File is one input. Its Path is absolute and keeps its symbolic links, since
// the name of the link, not of its target, gives the format.
type File struct {
	storage.Object
	// Name is a relative, slash-separated path that stays inside a folder. No
	// other input has the same one, or one below it.
	Name string `json:"name"`
	// Outright is set if an argument names this very file.
	Outright bool
}

// Found is what a list of arguments names.
type Found struct {
	// Files are in order of argument, then in byte order of their paths.
	Files []File
	// PassedOver holds the files, hidden ones aside, that are not data, in byte order of their paths.
	PassedOver []storage.Object
	// Aliases holds the other paths of files that were found twice.
	Aliases []string
	// Unmatched holds an ErrNoMatch for each argument that names no data file.
	Unmatched []error
	// Folders holds the folders that were searched recursively, resolved.
	Folders []string
}

// Find expands the arguments. A file named outright is taken whatever its
// name; one in a folder or matched by a glob only if isData accepts its base name.
func Find(ctx context.Context, args []string, isData func(name string) bool) (Found, error) {
	var found Found
	var roots []string
	taken := map[identity]int{}
	for _, arg := range args {
		target, err := locate(ctx, arg, false)
		if err != nil {
			return Found{}, err
		}
		search := search{isData: isData, visited: map[identity]bool{}, isNoTable: map[string]bool{}}
		if err := search.run(ctx, target); err != nil {
			return Found{}, err
		}
		if len(search.files) == 0 {
			found.Unmatched = append(found.Unmatched, noMatchError(arg, target, search.passedOver))
		}
		slices.SortFunc(search.files, func(a, b foundFile) int { return strings.Compare(a.Path, b.Path) })
		for _, file := range search.files {
			if !utf8.ValidString(file.Path) {
				return Found{}, fmt.Errorf("the path %q is not valid UTF-8, so it cannot be recorded; rename it", file.Path)
			}
			if _, isTaken := taken[file.identity]; isTaken {
				found.Aliases = append(found.Aliases, file.Path)
			} else {
				taken[file.identity] = len(found.Files)
				found.Files = append(found.Files, File{Object: file.Object})
			}
			if target.isFile() {
				found.Files[taken[file.identity]].Outright = true
			}
		}
		roots = append(roots, target.root)
		found.PassedOver = append(found.PassedOver, search.passedOver...)
		found.Folders = append(found.Folders, search.folders...)
	}
	assignNames(found.Files, roots)
	found.PassedOver = without(found.PassedOver, found.Files)
	found.Folders = sortedSet(found.Folders)
	return found, nil
}

// Glob returns, in byte order, the files and folders that a pattern itself
// names. A path that exists gives itself. No match is not an error.
func Glob(ctx context.Context, pattern string) ([]string, error) {
	target, err := locate(ctx, pattern, true)
	if err != nil {
		return nil, err
	}
	var paths []string
	for _, match := range target.matches {
		paths = append(paths, match.path)
	}
	return sortedSet(paths), nil
}

// Resolve returns the absolute path, with symbolic links resolved as far as it exists.
func Resolve(name string) (string, error) {
	abs, err := storage.Abs(name)
	if err != nil || storage.IsRemote(abs) {
		return abs, err
	}
	existing := abs
	rest := ""
	for {
		resolved, err := filepath.EvalSymlinks(existing)
		if err == nil {
			return filepath.Join(resolved, rest), nil
		}
		if !isMissing(err) || existing == filepath.Dir(existing) {
			return "", fmt.Errorf("cannot resolve %s: %w", name, err)
		}
		rest = filepath.Join(filepath.Base(existing), rest)
		existing = filepath.Dir(existing)
	}
}

// Resolver is Resolve for many files. It remembers their folders.
type Resolver map[string]string

// File resolves the clean, absolute path of a file.
func (r Resolver) File(name string) (_ string, err error) {
	if storage.IsRemote(name) {
		return Resolve(name)
	}
	if info, err := os.Lstat(name); err != nil || !info.Mode().IsRegular() {
		return Resolve(name)
	}
	folder, base := filepath.Split(name)
	if r[folder] == "" {
		r[folder], err = Resolve(folder)
	}
	return filepath.Join(r[folder], base), err
}

func isMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.ENAMETOOLONG)
}

func noMatchError(arg string, target target, passedOver []storage.Object) error {
	var why string
	switch {
	case len(passedOver) > 0:
		storage.SortByPath(passedOver)
		why = fmt.Sprintf("the names there, such as %s, do not end like a Parquet, Arrow, JSON or CSV file; say what they are with --format, or give another path",
			path.Base(passedOver[0].Path))
	case len(target.matches) > 0:
		why = "it holds no files, or only names that start with . or _; name such files outright, or give another path"
	case target.pattern != "":
		why = "nothing matches the pattern; check it (* stays within a folder, ** reaches below)"
	default:
		why = "there is no such file or folder; check the path"
	}
	return fmt.Errorf("%s: %w: %s", arg, ErrNoMatch, why)
}

func sortedSet(paths []string) []string {
	slices.Sort(paths)
	return slices.Compact(paths)
}

// without sorts some files, and drops repeats and those that another argument named outright.
func without(passedOver []storage.Object, files []File) []storage.Object {
	read := make(map[string]bool, len(files))
	for _, file := range files {
		read[file.Path] = true
	}
	storage.SortByPath(passedOver)
	return slices.DeleteFunc(slices.Compact(passedOver), func(object storage.Object) bool { return read[object.Path] })
}

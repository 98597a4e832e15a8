// Package inputs turns the files, folders and globs of a command line into an ordered list of files, each with a name
// that is safe to use in the output. A file or folder is hidden if its name starts with . or _, except for a partition
// folder such as _source=web.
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

// errNoMatch means that an argument matches no data file.
var errNoMatch = usage.Errorf("no data file found")

// File is one input. Its Path is absolute, and symbolic links in it are not resolved, because the format comes from the
// name of the link and not from that of its target.
type File struct {
	storage.Object
	// Name is a relative, slash-separated path with no ".." in it. No other input has the same Name or uses it as a
	// folder.
	Name string `json:"name"`
	// Explicit means that an argument names this file explicitly, not through a folder or a glob.
	Explicit bool
}

// Found is the result of expanding a list of arguments.
type Found struct {
	// Files are in order of argument, then in byte order of their paths.
	Files []File
	// Skipped holds the files that were skipped because they are not data, sorted by path. It omits hidden files.
	Skipped []storage.Object
	// Aliases holds the additional paths of files that were found more than once.
	Aliases []string
	// BrokenLinks holds the symbolic links to nothing that may have stood for folders of data.
	BrokenLinks []string
	// Unmatched holds an entry for each argument that matches no data file.
	Unmatched []Unmatched
	// Folders holds the folders that were searched recursively, with symbolic links resolved.
	Folders []string
}

// Find expands the arguments. A file that is named explicitly is always included. A file that is in a folder or matches
// a glob is included only if isData accepts its base name.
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
		if err := search.collect(ctx, target); err != nil {
			return Found{}, err
		}
		target.brokenLinks = append(target.brokenLinks, search.brokenLinks...)
		found.BrokenLinks = append(found.BrokenLinks, target.brokenLinks...)
		if len(search.files) == 0 {
			storage.SortByPath(search.skipped)
			found.Unmatched = append(found.Unmatched, Unmatched{arg, whyNoMatch(target, search.skipped), search.skipped})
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
				found.Files[taken[file.identity]].Explicit = true
			}
		}
		roots = append(roots, target.root)
		found.Skipped = append(found.Skipped, search.skipped...)
		found.Folders = append(found.Folders, search.folders...)
	}
	assignNames(found.Files, roots)
	found.Skipped = without(found.Skipped, found.Files)
	found.Folders, found.BrokenLinks = sortedSet(found.Folders), sortedSet(found.BrokenLinks)
	return found, nil
}

// Glob returns the files and folders that match a pattern, in byte order, without searching inside the folders. A path
// that exists matches itself. Finding no match is not an error.
func Glob(ctx context.Context, pattern string) (paths, brokenLinks []string, err error) {
	target, err := locate(ctx, pattern, true)
	if err != nil {
		return nil, nil, err
	}
	for _, match := range target.matches {
		paths = append(paths, match.path)
	}
	return sortedSet(paths), sortedSet(target.brokenLinks), nil
}

// Resolve returns the absolute path, with symbolic links resolved in the part of it that exists.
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

// Resolver does the same as Resolve, but is faster for many files because it caches their folders.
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

// Unmatched is an argument that matches no data file.
type Unmatched struct {
	Arg, Why string
	// Skipped holds the other files that it matches.
	Skipped []storage.Object
}

// Err returns the usage error.
func (u Unmatched) Err() error { return fmt.Errorf("%s: %w: %s", u.Arg, errNoMatch, u.Why) }

func whyNoMatch(target target, skipped []storage.Object) string {
	switch {
	case len(target.brokenLinks) > 0:
		return target.brokenLinks[0] + " is a link to something that does not exist; restore or mount that"
	case len(skipped) > 0:
		return fmt.Sprintf("the files there, such as %s, do not have the extension of a known format", path.Base(skipped[0].Path))
	case len(target.matches) > 0:
		return "it holds no files, or only names that start with . or _; name such files explicitly, or give another path"
	case target.pattern != "":
		return "nothing matches the pattern; check it (* matches within one folder, ** also matches in subfolders)"
	}
	return "there is no such file or folder; check the path"
}

func sortedSet(paths []string) []string {
	slices.Sort(paths)
	return slices.Compact(paths)
}

// without sorts the skipped files, and drops repeats and those that another argument included.
func without(skipped []storage.Object, files []File) []storage.Object {
	read := make(map[string]bool, len(files))
	for _, file := range files {
		read[file.Path] = true
	}
	storage.SortByPath(skipped)
	return slices.DeleteFunc(slices.Compact(skipped), func(object storage.Object) bool { return read[object.Path] })
}

// assignNames names each file relative to the deepest folder that contains all roots. If the inputs are in several
// storage buckets, or local as well as remote, each of those has its own such folder, and the names start with local/
// or SCHEME-BUCKET/.
func assignNames(files []File, roots []string) {
	common := map[string]string{}
	for _, root := range roots {
		folder, ok := common[storeOf(root)]
		if !ok {
			folder = root
		}
		for !strings.HasPrefix(root+"/", strings.TrimSuffix(folder, "/")+"/") {
			folder = parent(folder)
		}
		common[storeOf(root)] = folder
	}
	for i, file := range files {
		store := storeOf(file.Path)
		name := strings.TrimPrefix(file.Path, common[store])
		if len(common) > 1 {
			name = store + "/" + name
		}
		files[i].Name = confine(name)
	}
	separate(files)
}

func storeOf(path string) string {
	if !storage.IsRemote(path) {
		return "local"
	}
	scheme, rest, _ := strings.Cut(path, "://")
	bucket, _, _ := strings.Cut(rest, "/")
	return scheme + "-" + bucket
}

// confine turns an object key, which may contain anything, into a relative path that cannot leave its folder.
func confine(key string) string {
	var names []string
	for name := range strings.SplitSeq(key, "/") {
		if name == "." || name == ".." {
			name = strings.ReplaceAll(name, ".", "%2E")
		}
		if name != "" {
			names = append(names, strings.ReplaceAll(name, "\x00", "%00"))
		}
	}
	return strings.Join(names, "/")
}

// separate renames a file that has the same name as an earlier file or as a folder, which object keys allow. For
// example, part.csv becomes part~2.csv.
func separate(files []File) {
	wanted := map[string]bool{} // the files' own names, which a renamed file must not take
	taken := map[string]bool{}  // the folders, and the names given out so far
	for _, file := range files {
		wanted[file.Name] = true
		for folder := path.Dir(file.Name); folder != "." && !taken[folder]; folder = path.Dir(folder) {
			taken[folder] = true
		}
	}
	for i, file := range files {
		name := file.Name
		for n := 2; taken[name] || (name != file.Name && wanted[name]); n++ {
			name = numbered(file.Name, n)
		}
		taken[name] = true
		files[i].Name = name
	}
}

func numbered(name string, n int) string {
	folder, base := path.Split(name)
	stem, _, _ := strings.Cut(base, ".")
	return fmt.Sprintf("%s%s~%d%s", folder, stem, n, base[len(stem):])
}

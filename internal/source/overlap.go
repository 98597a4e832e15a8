package source

import (
	"os"
	"path"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/neardup/neardup/internal/source/inputs"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// IsInside reports whether a path is the folder itself, or is below it.
func IsInside(name, folder string) bool {
	return strings.HasPrefix(name+"/", strings.TrimSuffix(folder, "/")+"/")
}

// checkApart rejects an output that overlaps the inputs, because a second run would read it, or writing it could destroy an input.
func checkApart(dir string, args []string, found inputs.Found) error {
	if info, err := os.Stat(dir); !storage.IsRemote(dir) && err == nil && !info.IsDir() {
		return usage.Errorf("the output %s is a file; name a folder for --output", dir)
	}
	const inside = "the output %s is inside the input %s; choose a folder outside it for --output"
	for _, folder := range found.Folders {
		if IsInside(dir, folder) {
			return usage.Errorf(inside, dir, folder)
		}
	}
	for _, arg := range args {
		if pattern, err := inputs.Resolve(arg); err == nil && Reaches(pattern, dir) {
			return usage.Errorf(inside, dir, arg)
		}
	}
	resolver := inputs.Resolver{}
	for _, file := range found.Files {
		resolved, err := resolver.File(file.Path)
		if err != nil {
			return err
		}
		if IsInside(resolved, dir) || IsInside(file.Path, dir) {
			return usage.Errorf("the input %s is inside the output %s; choose another folder for --output", file.Path, dir)
		}
	}
	return nil
}

// Reaches reports whether a glob will match dir, or a folder above it, once that exists.
func Reaches(pattern, dir string) bool {
	for ; strings.Contains(dir, "/"); dir = dir[:strings.LastIndex(dir, "/")] {
		if name := path.Base(dir); strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_") {
			return false
		}
		if matches, _ := doublestar.Match(pattern, dir); matches {
			return true
		}
	}
	return false
}

// FirstShared returns the first of paths that is the same file as one of others, after resolving symbolic links.
func FirstShared(paths, others []string) (path string, found bool) {
	resolver := inputs.Resolver{}
	resolve := func(name string) string {
		if resolved, err := resolver.File(name); err == nil {
			return resolved
		}
		return name
	}
	isOther := map[string]bool{}
	for _, other := range others {
		isOther[resolve(other)] = true
	}
	for i := 0; i < len(paths) && len(others) > 0; i++ {
		if isOther[resolve(paths[i])] {
			return paths[i], true
		}
	}
	return "", false
}

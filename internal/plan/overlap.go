package plan

import (
	"fmt"
	"os"
	"path"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/cespare/xxhash/v2"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/plan/inputs"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

func isWithin(name, folder string) bool {
	return strings.HasPrefix(name+"/", strings.TrimSuffix(folder, "/")+"/")
}

// checkApart refuses an output that a second run would read, or whose making could destroy an input.
func checkApart(dir string, args []string, found inputs.Found) error {
	if info, err := os.Stat(dir); !storage.IsRemote(dir) && err == nil && !info.IsDir() {
		return usage.Errorf("the output %s is a file; name a folder for --output", dir)
	}
	const inside = "the output %s lies inside the input %s; choose a folder outside it for --output"
	for _, folder := range found.Folders {
		if isWithin(dir, folder) {
			return usage.Errorf(inside, dir, folder)
		}
	}
	for _, arg := range args {
		if pattern, err := inputs.Resolve(arg); err == nil && reaches(pattern, dir) {
			return usage.Errorf(inside, dir, arg)
		}
	}
	resolver := inputs.Resolver{}
	for _, file := range found.Files {
		resolved, err := resolver.File(file.Path)
		if err != nil {
			return err
		}
		if isWithin(resolved, dir) || isWithin(file.Path, dir) {
			return usage.Errorf("the input %s lies inside the output %s; choose another folder for --output", file.Path, dir)
		}
	}
	return nil
}

// workFolder names a folder in --work-dir after the output, so that runs can share one.
// The underscore hides it from any search for inputs.
func (r *planner) workFolder() (string, error) {
	if r.WorkDir == "" {
		return storage.Join(r.dir, output.WorkFolder), nil
	}
	dir, err := inputs.Resolve(r.WorkDir)
	if err != nil {
		return "", usage.Errorf("--work-dir: %w", err)
	}
	if info, err := os.Stat(dir); !storage.IsRemote(dir) && err == nil && !info.IsDir() {
		return "", usage.Errorf("--work-dir %s is a file; name a folder", dir)
	}
	if isWithin(dir, r.dir) {
		return "", usage.Errorf("--work-dir %s lies inside the output; name a folder outside it, or leave the flag out", dir)
	}
	return storage.Join(dir, fmt.Sprintf("_neardup-%016x", xxhash.Sum64String(r.dir))), nil
}

// reaches reports whether a glob will match dir, or a folder above it, once that exists.
func reaches(pattern, dir string) bool {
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

// firstShared finds an input that is also compared with, so that every row of it would go.
func firstShared(earlier []corpus.File, references, files []source) (path string, found bool) {
	if len(earlier)+len(references) == 0 {
		return "", false
	}
	isReference := map[string]bool{}
	resolver := inputs.Resolver{}
	resolve := func(name string) string {
		if resolved, err := resolver.File(name); err == nil {
			return resolved
		}
		return name
	}
	for _, file := range earlier {
		isReference[resolve(file.Path)] = true
	}
	for _, file := range references {
		isReference[resolve(file.Path)] = true
	}
	for _, file := range files {
		if isReference[resolve(file.Path)] {
			return file.Path, true
		}
	}
	return "", false
}

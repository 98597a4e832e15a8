package inputs

import (
	"context"
	"errors"
	"fmt"
	"path"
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

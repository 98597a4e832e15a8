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

// target is what one argument names, before any folder is searched.
type target struct {
	// root is the folder itself, a file's folder, or a glob's fixed prefix.
	root string
	// pattern is the rest of a glob, and empty for a plain path.
	pattern string
	matches []match
	// listing holds the objects below a remote root, in byte order.
	listing []storage.Object
	// namesOnly lets the listing do with one object of each folder that the pattern does not look into.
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

// parent is path.Dir that leaves the two slashes of a URL alone.
func parent(path string) string {
	return path[:max(1, strings.LastIndexByte(path, '/'))]
}

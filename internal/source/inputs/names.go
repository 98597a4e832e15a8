package inputs

import (
	"fmt"
	"path"
	"strings"

	"github.com/neardup/neardup/internal/storage"
)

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

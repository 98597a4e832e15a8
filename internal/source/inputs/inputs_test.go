package inputs

import (
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/storage/storagetest"
)

func isCSV(name string) bool { return strings.HasSuffix(name, ".csv") }

var check = storagetest.Check

func create(t *testing.T, dir string, names ...string) {
	t.Helper()
	for _, name := range names {
		check(t, storage.WriteFile(t.Context(), dir+"/"+name, []byte(name), storage.CreateOptions{}))
	}
}

func tempDir(t *testing.T) string {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	check(t, err)
	return dir
}

func everywhere(t *testing.T, test func(t *testing.T, dir string)) {
	t.Run("local", func(t *testing.T) { test(t, tempDir(t)) })
	t.Run("gcs", func(t *testing.T) { test(t, storagetest.StartGCS(t).URL) })
	t.Run("s3", func(t *testing.T) { test(t, storagetest.StartS3(t).URL+"/dir") })
}

func below(dir string, names ...string) []string {
	var paths []string
	for _, name := range names {
		paths = append(paths, dir+"/"+name)
	}
	return paths
}

func wantEqual(t *testing.T, what string, got, want []string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %q, want %q", what, got, want)
	}
}

func wantNames(t *testing.T, args []string, want ...string) Found {
	t.Helper()
	found, err := Find(t.Context(), args, isCSV)
	check(t, err)
	var names []string
	for _, file := range found.Files {
		names = append(names, file.Name)
		if current, err := storage.Stat(t.Context(), file.Path); current != file.Object {
			t.Errorf("found %+v, but it is %+v, %v", file.Object, current, err)
		}
	}
	wantEqual(t, strings.Join(args, " "), names, want)
	return found
}

var tree = []string{
	"in/a.csv", "in/a/b.csv", "in/a-b.csv", "in/README.md", "in/_SUCCESS", "in/.hidden.csv", "in/_tmp/c.csv",
	"in/_col=1/d.csv", "in[1]/x[2].csv", "in[1]/x2.csv", "in1/y.csv", "docs/notes.txt",
}

func TestOrderAndNames(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		create(t, dir, tree...)
		for args, want := range map[string]string{
			"in":                  "_col=1/d.csv a-b.csv a.csv a/b.csv",
			"in/a/":               "b.csv",
			"in/a.csv":            "a.csv",
			"in/README.md":        "README.md",
			"in/_tmp":             "c.csv",
			"in/a.csv in":         "a.csv _col=1/d.csv a-b.csv a/b.csv",
			"in1 in/a":            "in1/y.csv in/a/b.csv",
			"in1 in/../in1":       "y.csv",
			"in/*.csv":            "a-b.csv a.csv",
			"in/*":                "_col=1/d.csv a-b.csv a.csv a/b.csv",
			"in/*/":               "_col=1/d.csv a/b.csv",
			"in/**/[bc].csv":      "a/b.csv",
			"in/_t*/*.csv":        "_tmp/c.csv",
			"in/.*":               ".hidden.csv",
			"{in1,in/a}/*.csv":    "in/a/b.csv in1/y.csv",
			"in[1]":               "x2.csv x[2].csv",
			"in[1]/x[2].csv":      "x[2].csv",
			"in[1]/*2.csv":        "x2.csv",
			"in[0-9]":             "in1/y.csv",
			"in/a/*.csv in/a.csv": "a/b.csv a.csv",
		} {
			wantNames(t, below(dir, strings.Fields(args)...), strings.Fields(want)...)
		}
	})
}

func TestSkippedFilesAndFolders(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		create(t, dir, tree...)
		for _, c := range []struct{ args, skipped, folders string }{
			{"in in1/y.csv", "in/README.md", "in"},
			{"in in/README.md", "", "in"},
			{"in/*", "in/README.md", "in/_col=1 in/a"},
			{"in/**/*.csv", "", "in"},
			{"in/*.csv", "", ""},
		} {
			found, err := Find(t.Context(), below(dir, strings.Fields(c.args)...), isCSV)
			check(t, err)
			wantEqual(t, c.args+": skipped", pathsOf(found.Skipped), below(dir, strings.Fields(c.skipped)...))
			wantEqual(t, c.args+": folders", found.Folders, below(dir, strings.Fields(c.folders)...))
		}
	})
}

func TestNoMatchNamesArgumentAndCause(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		create(t, dir, append(tree, "marks/_SUCCESS")...)
		for arg, cause := range map[string]string{
			"typo": "no such file", "in/a.csv/below": "no such file", "in/*.tsv": "nothing matches", "typo/*": "nothing matches",
			"docs": "notes.txt", "marks": "start with . or _", "in/[a": "unclosed",
		} {
			found, err := Find(t.Context(), below(dir, "in", arg), isCSV)
			for _, unmatched := range found.Unmatched {
				err = errors.Join(err, unmatched.Err())
			}
			if !errors.Is(err, errNoMatch) || !strings.Contains(err.Error(), dir+"/"+arg) || !strings.Contains(err.Error(), cause) {
				t.Errorf("%s: %v", arg, err)
			}
		}
	})
}

func TestGlobDoesNotDescend(t *testing.T) {
	everywhere(t, func(t *testing.T, dir string) {
		create(t, dir, tree...)
		for pattern, want := range map[string]string{
			"in*": "in in1 in[1]", "in/a*": "in/a in/a-b.csv in/a.csv", "in[1]": "in[1]", "in/a.csv": "in/a.csv", "typo": "", "typo/*": "",
		} {
			got, _, err := Glob(t.Context(), dir+"/"+pattern)
			check(t, err)
			wantEqual(t, pattern, got, below(dir, strings.Fields(want)...))
		}
	})
}

func TestWorkingFolderIsNotAPattern(t *testing.T) {
	dir := tempDir(t)
	create(t, dir, tree...)
	t.Chdir(dir + "/in[1]")
	wantNames(t, []string{"*2.csv"}, "x2.csv")
	wantNames(t, []string{"./*2.csv", "../in1"}, "in[1]/x2.csv", "in1/y.csv")
}

func TestLinks(t *testing.T) {
	dir := tempDir(t)
	create(t, dir, "blobs/1234", "more/m.csv", "in/real.csv")
	for link, target := range map[string]string{
		"blob.csv": "../blobs/1234", "same.csv": "real.csv", "more": "../more", "loop": ".", "loop2": "../in", "dangling": "nowhere",
	} {
		check(t, os.Symlink(target, dir+"/in/"+link))
	}
	check(t, os.Link(dir+"/in/real.csv", dir+"/in/zlink.csv"))

	found := wantNames(t, below(dir, "in"), "blob.csv", "more/m.csv", "real.csv")
	wantEqual(t, "folders", found.Folders, below(dir, "in", "more"))
	wantNames(t, below(dir, "in/**/*.csv"), "blob.csv", "more/m.csv", "real.csv")

	resolved, err := Resolve(dir + "/in/loop/more/new/out")
	check(t, err)
	wantEqual(t, "resolved", []string{resolved}, below(dir, "more/new/out"))
}

func TestUnreadableInputsAreNamed(t *testing.T) {
	for problem, makeFile := range map[string]func(path string) error{
		"a link to a file that does not exist": func(path string) error { return os.Symlink("nowhere", path) },
		"a pipe or a device":                   func(path string) error { return syscall.Mkfifo(path, 0o600) },
	} {
		dir := tempDir(t)
		check(t, makeFile(dir+"/x.csv"))
		if _, err := Find(t.Context(), []string{dir}, isCSV); err == nil || !strings.Contains(err.Error(), "x.csv is "+problem) {
			t.Errorf("got %v, want %q", err, problem)
		}
	}
}

func TestSeveralStores(t *testing.T) {
	args := []string{tempDir(t), storagetest.StartGCS(t).URL + "/in", storagetest.StartS3(t).URL}
	for _, dir := range args {
		create(t, dir, "a.csv")
	}
	wantNames(t, args, "local/a.csv", "gs-test-bucket/a.csv", "s3-test-bucket/a.csv")
}

func TestOddObjectKeys(t *testing.T) {
	dir := storagetest.StartGCS(t).URL + "/in"
	create(t, dir, "/a.csv", "a.csv", "b.csv", "b.csv/c.csv", "../up.csv", "folder/")
	wantNames(t, []string{dir}, "a.csv", "a~2.csv", "b~2.csv", "b.csv/c.csv")
	wantNames(t, []string{dir + "/.*/*.csv"}, "%2E%2E/up.csv")
}

func TestNamesAreRelativeAndDoNotClash(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		folders := rapid.SliceOfN(rapid.SampledFrom([]string{"", ".", "..", "%2E", "a.csv", "a~2.csv"}), 0, 3)
		files := make([]File, rapid.IntRange(1, 12).Draw(t, "files"))
		for i := range files {
			base := rapid.SampledFrom([]string{"a.csv", "a~2.csv"}).Draw(t, "base")
			files[i].Path = "s3://b/" + strings.Join(append(folders.Draw(t, "folders"), base), "/")
		}
		assignNames(files, []string{"s3://b"})
		for i, file := range files {
			if !filepath.IsLocal(file.Name) || path.Clean(file.Name) != file.Name || !isCSV(file.Name) {
				t.Fatalf("%s is named %s", file.Path, file.Name)
			}
			for j, other := range files {
				if i != j && strings.HasPrefix(other.Name+"/", file.Name+"/") {
					t.Fatalf("%s clashes with %s", file.Name, other.Name)
				}
			}
		}
	})
}

func pathsOf(objects []storage.Object) (paths []string) {
	for _, object := range objects {
		paths = append(paths, object.Path)
	}
	return paths
}

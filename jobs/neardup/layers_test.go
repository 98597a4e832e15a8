package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/testkit"
)

const module = "github.com/neardup/neardup/"

// layers maps each folder in the package table of docs/architecture.md to its row.
type layers map[string]int

func readLayers(root fs.FS) layers {
	_, section, _ := strings.Cut(string(testkit.Must(fs.ReadFile(root, "docs/architecture.md"))), "\n## Packages\n")
	section, _, _ = strings.Cut(section, "\n## ")
	rows := layers{}
	for row, cell := range regexp.MustCompile(`(?m)^\|[^|]*\|`).FindAllString(section, -1) {
		for _, folder := range regexp.MustCompile("`([^`]+)`").FindAllStringSubmatch(cell, -1) {
			rows[folder[1]] = row
		}
	}
	return rows
}

// cover returns the listed folder that covers dir, or "." if there is none.
func (l layers) cover(dir string) string {
	for _, isListed := l[dir]; !isListed && dir != "."; _, isListed = l[dir] {
		dir = path.Dir(dir)
	}
	return dir
}

func TestImportsPointDownThePackageTable(t *testing.T) {
	root := os.DirFS("../..")
	rows := readLayers(root)
	for folder := range rows {
		if _, err := fs.Stat(root, folder); err != nil {
			t.Errorf("the table lists %s: %v", folder, err)
		}
	}
	leftOut := []string{".git", "scripts", "python", "testdata", "tools", "testkit", "scripttest", "texttest", "storagetest"}
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains(leftOut, entry.Name()):
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		from := rows.cover(path.Dir(name))
		if from == "." {
			t.Errorf("%s is in no row of the table", name)
		}
		file := testkit.Must(parser.ParseFile(token.NewFileSet(), name, testkit.Must(fs.ReadFile(root, name)), parser.ImportsOnly))
		for _, spec := range file.Imports {
			dir, isOurs := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), module)
			if to := rows.cover(dir); isOurs && to != from && rows[to] <= rows[from] {
				t.Errorf("%s imports %s, which is not in a lower row", name, dir)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

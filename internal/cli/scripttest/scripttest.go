// Package scripttest runs the scripts in a package's testdata/*.txtar against the command. A script is a few
// commands, what they must print, and their input files; see github.com/rogpeppe/go-internal/testscript.
//
// A script starts in a folder with a copy of the sample in sample/, and $ROOT is the project's root.
package scripttest

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/neardup/neardup/internal/cli"
)

// Main must be a package's TestMain. It makes the test binary serve as the command neardup.
func Main(m *testing.M) { testscript.Main(m, map[string]func(){"neardup": func() { cli.Main("") }}) }

// Run runs the scripts. With UPDATE=1, a failed cmp rewrites the expected file in its script.
func Run(t *testing.T) {
	root, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	root = root[:strings.LastIndex(root, "/internal/")]
	testscript.Run(t, testscript.Params{
		Dir: "testdata", UpdateScripts: os.Getenv("UPDATE") == "1",
		Setup: func(env *testscript.Env) error {
			env.Setenv("ROOT", root)
			return os.CopyFS(filepath.Join(env.WorkDir, "sample"), os.DirFS(filepath.Join(root, "testdata/sample")))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "jsonlines": jsonLines, "cpdir": copyFolder},
	})
}

// exits runs a command and checks its exit status: exits STATUS COMMAND ARG...
func exits(ts *testscript.TestScript, _ bool, args []string) {
	status := 0
	if failure, failed := ts.Exec(args[1], args[2:]...).(interface{ ExitCode() int }); failed {
		status = failure.ExitCode()
	}
	if strconv.Itoa(status) != args[0] {
		ts.Fatalf("the exit status is %d", status)
	}
}

func copyFolder(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.CopyFS(ts.MkAbs(args[1]), os.DirFS(ts.MkAbs(args[0]))))
}

// jsonLines checks that each line of the files is JSON.
func jsonLines(ts *testscript.TestScript, _ bool, files []string) {
	for _, file := range files {
		for line := range strings.SplitSeq(strings.TrimSpace(ts.ReadFile(file)), "\n") {
			if !json.Valid([]byte(line)) {
				ts.Fatalf("%s has %q", file, line)
			}
		}
	}
}

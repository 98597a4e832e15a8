// Package scripttest runs the scripts in a package's testdata/*.txtar against the command. A script is a few
// commands, what they must print, and their input files; see github.com/rogpeppe/go-internal/testscript.
//
// A script starts in a folder with a copy of the sample in sample/, and $ROOT is the project's root.
// A file NAME.tmpl is a template from which NAME is generated; see files.go. The further commands are in this file.
package scripttest

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/neardup/neardup/internal/cli"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/pass/deduplicate"
)

// Main must be a package's TestMain. It makes the test binary serve as the command neardup.
func Main(m *testing.M) { testscript.Main(m, map[string]func(){"neardup": func() { cli.Main("") }}) }

// Commands are those that a script has besides testscript's own. A package may add to them before Run.
var Commands = map[string]func(ts *testscript.TestScript, isNegated bool, args []string){
	"exits": exits, "jsonlines": jsonLines, "cpdir": copyFolder,
	"summary": summary, "warns": warns, "twins": twins, "rows": printRows, "parquet": toParquet,
}

// Run runs the scripts. With UPDATE=1, a failed cmp rewrites the expected file in its script.
func Run(t *testing.T) {
	params := Params(t)
	params.Dir, params.UpdateScripts = "testdata", os.Getenv("UPDATE") == "1"
	testscript.Run(t, params)
}

// Params returns the commands and the setup of a script, for a test that has its scripts elsewhere.
func Params(t *testing.T) testscript.Params {
	root, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	root = root[:strings.LastIndex(root, "/internal/")]
	return testscript.Params{
		Cmds: Commands,
		Setup: func(env *testscript.Env) error {
			env.Setenv("ROOT", root)
			sample := os.DirFS(filepath.Join(root, "testdata/sample"))
			return cmp.Or(filepath.WalkDir(env.WorkDir, generate), os.CopyFS(filepath.Join(env.WorkDir, "sample"), sample))
		},
	}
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

// summary checks values in an output's summary.json: summary OUTPUT kept=2 evaluation_sets.0.found=1...
func summary(ts *testscript.TestScript, _ bool, args []string) {
	for _, check := range args[1:] {
		path, want, _ := strings.Cut(check, "=")
		var value any
		ts.Check(json.Unmarshal([]byte(ts.ReadFile(args[0]+"/summary.json")), &value))
		for key := range strings.SplitSeq(path, ".") {
			if i, err := strconv.Atoi(key); err == nil {
				value = value.([]any)[i]
			} else {
				value = value.(map[string]any)[key]
			}
		}
		if fmt.Sprint(value) != want {
			ts.Fatalf("%s is %v", path, value)
		}
	}
}

// warns checks the codes of all warnings of an output, and words of their messages: warns OUTPUT none|CODE,CODE WORDS...
func warns(ts *testscript.TestScript, _ bool, args []string) {
	s, err := output.ReadSummary(context.Background(), ts.MkAbs(args[0]))
	ts.Check(err)
	var codes []string
	for _, w := range s.Warnings {
		codes = append(codes, w.Code)
	}
	isMissing := func(words string) bool { return !strings.Contains(fmt.Sprint(s.Warnings), words) }
	isInReport := strings.Contains(ts.ReadFile(args[0]+"/report.html"), `role="alert"`)
	if cmp.Or(strings.Join(codes, ","), "none") != args[1] || slices.ContainsFunc(args[2:], isMissing) || isInReport != (codes != nil) {
		ts.Fatalf("the warnings are %v; the report has one: %v", s.Warnings, isInReport)
	}
}

// twins checks the ids of all removed duplicates and of their twins, in the order of clusters/: twins OUTPUT REMOVED=TWIN...
func twins(ts *testscript.TestScript, _ bool, args []string) {
	var got []string
	ts.Check(deduplicate.EachMember(context.Background(), output.EvidencePath(ts.MkAbs(args[0]), output.ClustersFolder, 0), func(m deduplicate.Member) {
		if !m.Kept {
			got = append(got, m.ID+"="+m.Twin.ID)
		}
	}))
	if !slices.Equal(got, args[1:]) {
		ts.Fatalf("the twins are %v", got)
	}
}

// printRows prints each row of a Parquet file as a line of values: rows FILE
func printRows(ts *testscript.TestScript, _ bool, args []string) {
	stdout := ts.Stdout()
	ts.Check(output.EachRow(context.Background(), ts.MkAbs(args[0]), func(row parquet.Row) { fmt.Fprintln(stdout, []parquet.Value(row)) }))
}

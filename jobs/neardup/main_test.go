package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/neardup/neardup/pipeline"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"neardup": main}) }

func TestScripts(t *testing.T) {
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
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

func TestProgressShowsStageBytesRateAndTimeLeft(t *testing.T) {
	var out bytes.Buffer
	m := &messenger{out: &out, lineInterval: usualLineInterval, stage: "sign", started: time.Now().Add(-100 * time.Second)}
	half := pipeline.Progress{Stage: "sign", Done: 4e9, Total: 8e9}
	m.progress(half)
	m.progress(half) // too soon for another line
	if got := out.String(); !strings.HasPrefix(got, "sign: 4.0 GB of 8.0 GB, 40 MB/s, 1m4") || strings.Count(got, "\n") != 1 {
		t.Errorf("the line is %q", got)
	}
	out.Reset()
	if m.drawBar(half); !strings.Contains(out.String(), "sign") || !strings.Contains(out.String(), "8.0 GB") || strings.Contains(out.String(), "\n") {
		t.Errorf("the bar is %q", out.String())
	}
}

// Package remedies_test causes each warning and refusal, follows its remedy, and checks the result.
//
// The table is testdata/table.txt. Each paragraph is a row, and runs as a script of package scripttest, with those
// files of testdata/files.txtar and testdata/files that it names. A row has three further commands:
//
//	warned CODE WORDS ARG...      the run has only this warning, which has these words
//	refused STATUS WORDS ARG...   the command exits with this status, and prints these words
//	gives REMOVED/COUNT ARG...    the run has no warning, and removes these of COUNT rows: 1,3/4 or 1-9/10 or /3
//
// The arguments are those of `neardup run -o out`, unless they start with a command. A first argument + stands for
// those of the last cause, and WORDS may skip text with "...". A run gets --overwrite only if a message advised it.
package remedies_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/rogpeppe/go-internal/testscript"
	"github.com/rogpeppe/go-internal/txtar"

	"github.com/neardup/neardup/internal/cli/scripttest"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/testkit"
)

// elsewhere has the warnings that no script can cause, each with the file and the name of its test.
var elsewhere = map[string][2]string{
	"crowd_not_settled":   {"pipeline/exact_test.go", "TestARunThatReachesTheLimitOfWorkSaysSo"},
	"runs_not_kept_apart": {"pipeline/stores_test.go", "TestAStoreWithoutConditionalWritesWorksWithAWarning"},
}

const root = "../../../"

func TestMain(m *testing.M) {
	scripttest.Commands["warned"], scripttest.Commands["refused"], scripttest.Commands["gives"] = warned, refused, gives
	scripttest.Main(m)
}

func read(path string) string { return string(testkit.Must(os.ReadFile(path))) }

// rows returns the rows of the table, by the number of their first line.
func rows() map[int]string {
	found, line := map[int]string{}, 1
	for row := range strings.SplitSeq(strings.TrimSpace(read("testdata/table.txt")), "\n\n") {
		found[line] = row + "\n"
		line += strings.Count(row, "\n") + 2
	}
	return found
}

func TestEveryRemedyGivesTheRightResult(t *testing.T) {
	files := testkit.Must(txtar.ParseFile("testdata/files.txtar")).Files
	params, scripts := scripttest.Params(t), t.TempDir()
	for line, row := range rows() {
		if !regexp.MustCompile(`(?m)^(gives|stdout) .*\n\z`).MatchString(row) {
			t.Errorf("the row at line %d does not end with its result", line)
		}
		script := txtar.Archive{Comment: []byte(row)}
		for _, file := range files {
			top, _, _ := strings.Cut(strings.TrimSuffix(file.Name, ".tmpl"), "/")
			if regexp.MustCompile(`[ ']` + regexp.QuoteMeta(top) + `[ /\n]`).MatchString(row) {
				script.Files = append(script.Files, file)
			}
		}
		path := filepath.Join(scripts, fmt.Sprintf("line%d.txtar", line))
		if err := os.WriteFile(path, txtar.Format(&script), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	setup, binaries := params.Setup, testkit.Must(filepath.Abs("testdata/files"))
	params.Dir, params.Setup = scripts, func(env *testscript.Env) error {
		env.Setenv("F", binaries)
		return setup(env)
	}
	testscript.Run(t, params)
}

func TestEveryWarningHasARow(t *testing.T) {
	codes := regexp.MustCompile("(?m)^\\| `(\\w+)` \\|").FindAllStringSubmatch(read(root+"docs/warnings.md"), -1)
	if len(codes) == 0 {
		t.Fatal("found no codes in docs/warnings.md")
	}
	table := read("testdata/table.txt")
	for _, match := range codes {
		code := match[1]
		if test, isElsewhere := elsewhere[code]; isElsewhere {
			_, body, _ := strings.Cut(read(root+test[0]), "\nfunc "+test[1]+"(")
			if body, _, _ = strings.Cut(body, "\n}\n"); !strings.Contains(body, strconv.Quote(code)) {
				t.Errorf("%s has no %s that checks %s", test[0], test[1], code)
			}
		} else if !strings.Contains(table, "\nwarned "+code+" ") {
			t.Errorf("testdata/table.txt has no row for %s", code)
		}
	}
}

// commandLine returns the arguments in full.
func commandLine(ts *testscript.TestScript, args []string) []string {
	if len(args) > 0 && args[0] == "+" {
		args = append(strings.Split(ts.Getenv("CAUSE"), "\n"), args[1:]...)
	}
	switch {
	case len(args) > 0 && slices.Contains([]string{"run", "query", "explain", "tune"}, args[0]):
		return args
	case slices.Contains(args, "-o"):
		return append([]string{"run"}, args...)
	}
	return append([]string{"run", "-o", "out"}, args...)
}

// run checks the exit status, and returns what was printed.
func run(ts *testscript.TestScript, status string, args []string) string {
	if ts.Getenv("OVERWRITE") != "" && args[0] == "run" {
		args = slices.Insert(slices.Clone(args), 1, "--overwrite")
	}
	scripttest.Commands["exits"](ts, false, append([]string{status, "neardup"}, args...))
	return ts.ReadFile("stdout") + ts.ReadFile("stderr")
}

func cause(ts *testscript.TestScript, status, words string, args []string) {
	printed := run(ts, status, args)
	if !regexp.MustCompile(strings.ReplaceAll(regexp.QuoteMeta(words), `\.\.\.`, ".*")).MatchString(printed) {
		ts.Fatalf("the message lacks %q", words)
	}
	if strings.Contains(printed, "add --overwrite") {
		ts.Setenv("OVERWRITE", "yes")
	}
	ts.Setenv("CAUSE", strings.Join(args, "\n"))
}

// outputOf returns the value of the last -o.
func outputOf(args []string) (dir string) {
	for i, arg := range args {
		if arg == "-o" {
			dir = args[i+1]
		}
	}
	return dir
}

func warned(ts *testscript.TestScript, _ bool, args []string) {
	command := commandLine(ts, args[2:])
	cause(ts, "0", args[1], command)
	scripttest.Commands["warns"](ts, false, []string{outputOf(command), args[0]})
}

func refused(ts *testscript.TestScript, _ bool, args []string) {
	cause(ts, args[0], args[1], commandLine(ts, args[2:]))
}

func gives(ts *testscript.TestScript, _ bool, args []string) {
	command := slices.Insert(commandLine(ts, args[1:]), 1, "--fail-on-warning")
	run(ts, "0", command)
	dir := ts.MkAbs(outputOf(command))
	summary, err := output.ReadSummary(context.Background(), dir)
	ts.Check(err)
	type evidence struct {
		Row  int  `parquet:"row"`
		Kept bool `parquet:"kept,optional"`
	}
	var got, want []int
	for _, folder := range []string{output.ClustersFolder, output.ContaminatedFolder} {
		for _, path := range testkit.Must(filepath.Glob(filepath.Join(dir, folder, "*.parquet"))) {
			for _, e := range testkit.Must(parquet.ReadFile[evidence](path)) {
				if !e.Kept {
					got = append(got, e.Row)
				}
			}
		}
	}
	slices.Sort(got)
	removed, count, _ := strings.Cut(args[0], "/")
	for _, span := range strings.FieldsFunc(removed, func(r rune) bool { return r == ',' }) {
		ends := strings.Split(span, "-")
		for row := testkit.Must(strconv.Atoi(ends[0])); row <= testkit.Must(strconv.Atoi(ends[len(ends)-1])); row++ {
			want = append(want, row)
		}
	}
	if !slices.Equal(got, want) || fmt.Sprint(summary.Documents) != count {
		ts.Fatalf("of %d rows, %v were removed", summary.Documents, got)
	}
}

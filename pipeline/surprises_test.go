package pipeline

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/format/texttest"
	"github.com/neardup/neardup/internal/testkit"
)

// wantWarning runs a job, and wants one warning in its result and its report, or with no code, none.
func wantWarning(t *testing.T, config Config, code string, parts ...string) {
	t.Helper()
	warnings := mustRun(t, config).Warnings()
	if code == "" && len(warnings) == 0 {
		return
	}
	isMissing := func(part string) bool { return !strings.Contains(warnings[0].Message, part) }
	if len(warnings) != 1 || warnings[0].Code != code || slices.ContainsFunc(parts, isMissing) {
		t.Fatalf("got %+v, want %s with %q", warnings, code, parts)
	}
	if !strings.Contains(string(get(t, config.Output+"/report.html")), `role="alert"`) {
		t.Error("the report has no warning")
	}
}

func jobOf[T any](t *testing.T, rows []T) Config {
	dir := t.TempDir()
	return Config{Inputs: []string{putRows(t, dir+"/in.jsonl", rows)}, Output: dir + "/out"}
}

// jobWith makes a folder of files, given as a name and its content in turn.
func jobWith(t *testing.T, files ...string) (c Config, in string) {
	dir := t.TempDir()
	for pair := range slices.Chunk(files, 2) {
		put(t, dir+"/in/"+pair[0], []byte(pair[1]))
	}
	return Config{Inputs: []string{dir + "/in"}, Output: dir + "/out", Overwrite: true}, dir + "/in"
}

const twoOwls = "{\"text\": \"owl\"}\n{\"text\": \"Owl\"}\n"

func TestRowsThatDifferInSymbolsAreWarnedOf(t *testing.T) {
	w := testkit.NewWriter(1)
	var sums, mazes, prose []string
	for i := range 12 {
		sums = append(sums, fmt.Sprintf("What is %d%c7 in all?", i/3, "+-*"[i%3]))
		mazes = append(mazes, fmt.Sprintf("Find the way out of it\n%s", strings.NewReplacer("0", ".", "1", "#").Replace(fmt.Sprintf("%064b", w.Uint64()))))
		words := w.Words(8)
		prose = append(prose, strings.Join(words, " "), "“"+strings.Join(words, ", ")+"...”")
		prose = append(prose, "=====\n``"+strings.Join(words, "`` * **")+"**\n=====")
	}
	wantWarning(t, jobOf(t, documents(sums...)), "differ_in_symbols", "8 of a sample of 8", "--shingle char")
	hidden := jobOf(t, documents(mazes...))
	hidden.NoReportText = true
	wantWarning(t, hidden, "differ_in_symbols")
	if strings.Contains(string(get(t, hidden.Output+"/report.html")), "Find the way") {
		t.Error("the sample's text is in the report")
	}
	wantWarning(t, jobOf(t, documents(prose...)), "")
	remedied := jobOf(t, documents(sums...))
	remedied.Shingle = "char"
	wantWarning(t, remedied, "")
}

func TestOneClusterOfUnequalRowsFailsAStrictRun(t *testing.T) {
	w := testkit.NewWriter(1)
	prompt := w.Words(300)
	var texts []string
	for range 50 {
		texts = append(texts, testkit.Text(prompt, w.Words(10)))
	}
	wantWarning(t, jobOf(t, documents(slices.Repeat(texts[:1], 50)...)), "")

	lenient := jobOf(t, documents(texts...))
	strict := lenient
	strict.FailOnWarning = true
	for range 2 {
		_, err := Run(t.Context(), strict)
		if _, statErr := os.Stat(strict.Output + "/_SUCCESS"); !errors.Is(err, ErrWarned) || errors.As(err, new(*UsageError)) || statErr == nil {
			t.Fatalf("got %v, and _SUCCESS: %v", err, statErr)
		}
	}
	wantWarning(t, lenient, "one_cluster", "49 of 50", "--threshold")
	if _, err := Run(t.Context(), strict); !errors.Is(err, ErrWarned) {
		t.Errorf("on the finished output: got %v", err)
	}
}

func TestSeveralPromptsThatTakeMostRowsAreWarnedOf(t *testing.T) {
	w := testkit.NewWriter(1)
	var texts []string
	for range 15 {
		prompt := w.Words(300)
		for range 25 {
			texts = append(texts, testkit.Text(prompt, w.Words(10)))
		}
	}
	wantWarning(t, jobOf(t, documents(texts...)), "one_cluster", "360 of 375 rows were removed in 15 clusters")
	for range 375 {
		texts = append(texts, testkit.Text(w.Words(10)))
	}
	wantWarning(t, jobOf(t, documents(texts...)), "")
}

func TestRowsThatWereNotComparedAreWarnedOf(t *testing.T) {
	wantWarning(t, jobOf(t, append(documents("a"), document{}, document{})), "mostly_null", "2 of 3")
	wantWarning(t, jobOf(t, append(documents("a"), document{})), "")
	broken, _ := jobWith(t, "a.jsonl", twoOwls+"x\ny\nz\n")
	broken.KeepBadRows = true
	wantWarning(t, broken, "mostly_unreadable", "3 of 5")
}

func TestOneHashOfManyRowsIsWarnedOf(t *testing.T) {
	w := testkit.NewWriter(1)
	for blank, code := range map[int]string{5: "", 40: "one_hash"} {
		rows := make([]map[string]uint64, 200)
		for i := range rows {
			rows[i] = map[string]uint64{"text": w.Uint64() * uint64(min(i/blank, 1))}
		}
		config := jobOf(t, rows)
		config.Metric, config.MaxDistance = "hamming", new(2.0)
		wantWarning(t, config, code, "39 rows")
	}
}

func TestDataThatIsPassedOverIsWarnedOf(t *testing.T) {
	for name, content := range map[string]string{
		"b.orc": "ORC", "dump.zst": "x", "part_00": twoOwls, "b.txt": strings.Repeat("a line\n", 10_000), "b.json": `[{"body": "a"}, {"body": "b"}]`,
	} {
		config, _ := jobWith(t, "a.jsonl", twoOwls, name, content)
		config.FailOnWarning = true
		if _, err := Run(t.Context(), config); !errors.Is(err, ErrWarned) || len(listed(t, config.Output)) > 0 {
			t.Errorf("%s: got %v, and files before it", name, err)
		}
		config.FailOnWarning = false
		wantWarning(t, config, "data_passed_over", name)
	}
	config, in := jobWith(t, "a.jsonl", twoOwls, "README.md", strings.Repeat("a line\n", 10_000), "notes.txt", "Fetched in May.", "info.json", `{"about": "owls"}`)
	wantWarning(t, config, "")
	config.Inputs = append(config.Inputs, in+"/info.json")
	wantUsageError(t, config, "info.json", "leave it out")
}

func TestASmallFileIsNoNoteWhereItMayBeAllTheData(t *testing.T) {
	const question = "How many cars does the ferry carry on a day of seven trips?"
	night, _ := jobWith(t, "a.txt", question, "README.md", "About it")
	night.AllowEmpty = true
	wantWarning(t, night, "data_passed_over", "1 file", "a.txt")

	config := jobOf(t, documents("owl"))
	_, sets := jobWith(t, "a.jsonl", `{"text": "`+question+`"}`, "b.txt", strings.Repeat(question+"\n", 10), "prompt.txt", "Answer briefly.")
	config.Decontaminate = []string{sets}
	wantWarning(t, config, "data_passed_over", "1 file", "b.txt")
}

func TestSeveralRevisionsAreWarnedOf(t *testing.T) {
	const cache = "datasets--a--b/"
	config, in := jobWith(t, cache+"snapshots/1f/a.jsonl", twoOwls, cache+"snapshots/2e/a.jsonl", twoOwls, cache+"blobs/9a", twoOwls)
	wantWarning(t, config, "several_revisions", "1f, 2e")
	must(t, os.RemoveAll(in+"/"+cache+"snapshots/1f"))
	wantWarning(t, config, "")
}

func TestAGlobOfFilesThatMatchesNothingIsWarnedOf(t *testing.T) {
	for glob, code := range map[string]string{"/evl/*.jsonl": "against_matches_nothing", "/o*": "", "/o*/data/*.jsonl": ""} {
		config, in := jobWith(t, "a.jsonl", twoOwls)
		config.Against = []string{strings.TrimSuffix(in, "/in") + glob}
		wantWarning(t, config, code, "evl")
	}
	leakCheck, in := jobWith(t, "a.jsonl", twoOwls)
	leakCheck.Against, leakCheck.NoDedup = []string{in + "/../evl/*"}, true
	wantWarning(t, leakCheck, "against_matches_nothing", "evl")
}

func TestALostNightIsWarnedOf(t *testing.T) {
	dir := t.TempDir()
	night := func(name, text, against string) Config {
		input := putRows(t, dir+"/in/"+name+text+".jsonl", documents(text))
		return Config{Inputs: []string{input}, Output: dir + "/" + name, Against: []string{dir + "/" + against}, Overwrite: true}
	}
	wantWarning(t, night("old/1", "a", "old/*"), "")
	wantWarning(t, night("old/2", "a", "old/*"), "")
	must(t, os.Rename(dir+"/old", dir+"/out"))
	wantWarning(t, night("only the last", "b", "out/2"), "")
	wantWarning(t, night("out/1", "c", "out/*"), "night_changed", "out/2")
	wantWarning(t, night("redone", "d", "out/*"), "night_changed", "out/2 built on")
	wantWarning(t, night("out/2", "e", "out/*"), "")
	must(t, os.RemoveAll(dir+"/out/1"))
	wantWarning(t, night("gone", "f", "out/*"), "night_changed", "out/1, which")
}

func TestATableWithALogIsRefused(t *testing.T) {
	for name, marker := range map[string]string{
		"Delta": "_delta_log/00000000000000000000.json", "Iceberg": "metadata/00001-5f1c.metadata.json", "Hudi": ".hoodie/hoodie.properties",
	} {
		config, in := jobWith(t, "lake/t/"+marker, "{}", "lake/t/data/day=1/a.jsonl", twoOwls, "lake/t/2024/b.jsonl", twoOwls)
		for _, input := range []string{in, in + "/*", in + "/lake/t", in + "/lake/t/data/day=1", in + "/lake/t/data/day=*", in + "/*/t/20*"} {
			config.Inputs = []string{input}
			wantUsageError(t, config, "lake/t is", name, "export it")
		}
		config.Inputs = []string{in + "/**/*.jsonl", in + "/lake/t/data/day=1/a.jsonl"}
		wantWarning(t, config, "")
	}
}

func TestFormatsThatNoEndingTells(t *testing.T) {
	config, in := jobWith(t, "AA/part_00", twoOwls, "README", "About it", "dump.zst", string(texttest.Zstd(twoOwls)))
	wantUsageError(t, config, "--format")
	config.Format = "json"
	if result := mustRun(t, config); result.Documents != 4 || result.Kept != 1 {
		t.Errorf("--format json: %+v", result)
	}

	lines := put(t, in+"/../corpus.txt", []byte("OWL\n\nlark\r\nLark\n"))
	next := Config{Inputs: []string{lines}, Output: config.Output + "2", Against: []string{config.Output, in + "/dump.zst"}}
	wantUsageError(t, next, "corpus.txt", "--format lines")
	next.Format, next.Against = "lines", next.Against[:1]
	if mustRun(t, next); string(get(t, next.Output+"/data/corpus.txt")) != "\nlark\r\n" {
		t.Errorf("kept %q", get(t, next.Output+"/data/corpus.txt"))
	}
	next.Format = "yaml"
	wantUsageError(t, next, "--format is one of")

	config.Format, config.Inputs = "", []string{in + "/dump.zst"}
	if result := mustRun(t, config); result.Removed != 1 {
		t.Errorf("by content: %+v", result)
	}
}

func TestANightWithNoFiles(t *testing.T) {
	first, in := jobWith(t, "a.jsonl", twoOwls)
	first.Output, first.Against, first.NGram = in+"/../nights/1", []string{in + "/../nights/*"}, 3
	mustRun(t, first)
	empty := Config{Inputs: []string{in + "/tomorrow"}, Output: in + "/../nights/2", Against: first.Against}
	wantUsageError(t, empty, "tomorrow")
	empty.AllowEmpty = true
	if mustRun(t, empty) != (Result{}) || !mustRun(t, empty).AlreadyDone {
		t.Error("the night is not a finished run of 0 rows")
	}
	empty.Column = "body"
	wantUsageError(t, empty, "--overwrite")
	third := Config{Inputs: []string{put(t, in+"/b.jsonl", []byte(twoOwls))}, Output: in + "/../nights/3", Against: first.Against}
	if result := mustRun(t, third); result != (Result{Documents: 2, Removed: 2, RemovedAgainst: 2, Clusters: 1}) {
		t.Errorf("got %+v", result)
	}
}

func TestDecimalHashesAreReadAlikeInEveryFormat(t *testing.T) {
	type row struct {
		Text string `parquet:"text" json:"text"`
	}
	config, in := jobWith(t, "c.csv", "text\n1234567890123457\n12000000000000000001\n")
	config.Metric, config.MaxDistance = "hamming", new(2.0)
	putRows(t, in+"/a.parquet", []row{{"12000000000000000000"}, {"77"}})
	putRows(t, in+"/b.jsonl", []row{{"1234567890123456"}})
	if result := mustRun(t, config); result.Removed != 2 {
		t.Errorf("got %+v", result)
	}
	next := Config{Inputs: []string{putRows(t, in+"/../new.jsonl", []row{{"12000000000000000002"}})}, Output: config.Output + "2", Against: []string{config.Output}}
	if result := mustRun(t, next); result.Removed != 1 {
		t.Errorf("against that: %+v", result)
	}
}

func TestOnlyColumnsOfContentAreSuggested(t *testing.T) {
	type row struct {
		ID     string `parquet:"id" json:"id"`
		Digest string `parquet:"digest" json:"digest"`
		Prompt string `parquet:"prompt" json:"prompt"`
		Title  string `parquet:"title" json:"title"`
		Reply  string `parquet:"reply" json:"reply"`
	}
	w := testkit.NewWriter(1)
	prompt := testkit.Text(w.Words(500))
	var rows []row
	for i := range 20 {
		rows = append(rows, row{testkit.Text(w.Words(40)), fmt.Sprintf("%0200d", i), prompt, testkit.Text(w.Words(2)), testkit.Text(w.Words(50))})
	}
	for _, name := range []string{"rows.parquet", "rows.json"} {
		config, in := jobWith(t, "dataset_info.json", `{"description": "Many words about it"}`)
		putRows(t, in+"/"+name, rows)
		if _, err := Run(t.Context(), config); err == nil || !strings.Contains(err.Error(), name) || !strings.HasSuffix(err.Error(), `one of "reply"`) {
			t.Errorf("got %v", err)
		}
	}
	for _, content := range []string{"7,owl\n8,lark\n", "The owl sleeps by day.\nThe lark does not.\n", "bird\towl\nbird\tlark\n"} {
		config, _ := jobWith(t, "a.csv", content)
		wantUsageError(t, config, "no header", "--format lines")
	}
	byPosition, _ := jobWith(t, "a.csv", "0,The owl sleeps by day.\n1,The lark does not.\n")
	byPosition.Column = "1"
	wantUsageError(t, byPosition, "no header")
}

func TestNoGroupIsSuggestedThatEachRowHasAlone(t *testing.T) {
	config := jobOf(t, documents("owl", "lark"))
	config.Within = "lang"
	if _, err := Run(t.Context(), config); err == nil || strings.Contains(err.Error(), `"text"`) || strings.Contains(err.Error(), `"id"`) {
		t.Errorf("got %v", err)
	}
}

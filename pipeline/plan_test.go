package pipeline

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/testkit"
)

func TestBadCallsFailBeforeAnythingIsWritten(t *testing.T) {
	dir := t.TempDir()
	good := smallJob(t, dir)
	put(t, dir+"/taken/thesis.txt", nil)
	put(t, dir+"/spark/_SUCCESS", nil)
	must(t, os.Symlink(dir+"/in", dir+"/alias"))
	before := contents(t, dir+"/in")
	for want, change := range map[string]func(*Config){
		"at least one input":       func(c *Config) { c.Inputs = nil },
		"is empty":                 func(c *Config) { c.Against = []string{""} },
		"--output":                 func(c *Config) { c.Output = "" },
		"absent":                   func(c *Config) { c.Inputs = append(c.Inputs, dir+"/absent*") },
		"thesis.txt|.jsonl":        func(c *Config) { c.Inputs = []string{dir + "/taken/thesis.txt"} },
		"body|text|--column":       func(c *Config) { c.Column = "body" },
		"quality|text":             func(c *Config) { c.Column = "quality" },
		"--id-column":              func(c *Config) { c.IDColumn = "url" },
		"stars|--keep":             func(c *Config) { c.Keep = "max:stars" },
		"--keep is":                func(c *Config) { c.Keep = "best" },
		"--threshold|1.5":          func(c *Config) { c.Threshold = 1.5 },
		"--recall":                 func(c *Config) { c.Recall = 1 },
		"--ngram":                  func(c *Config) { c.NGram = 1000 },
		"--shingle":                func(c *Config) { c.Shingle = "line" },
		"not both":                 func(c *Config) { c.Recall, c.Bands, c.Rows = 0.9, 4, 4 },
		"--metric is":              func(c *Config) { c.Metric = "edit" },
		"not --max-distance":       func(c *Config) { c.MaxDistance = new(3.0) },
		"not --threshold":          func(c *Config) { c.Metric, c.Threshold = "simhash", 0.9 },
		"needs --max-distance":     func(c *Config) { c.Metric = "euclidean" },
		"are for text":             func(c *Config) { c.Metric, c.NGram = "cosine", 3 },
		"--family":                 func(c *Config) { c.Family = "hyperplane" },
		"--keep longest":           func(c *Config) { c.Metric, c.Keep = "cosine", "longest" },
		"--endpoint":               func(c *Config) { c.Runner = "flink" },
		"--scratch-dir":            func(c *Config) { c.ScratchDir = dir + "/absent" },
		"did not write|thesis.txt": func(c *Config) { c.Output, c.Overwrite = dir+"/taken", true },
		"did not write|_SUCCESS":   func(c *Config) { c.Output, c.Overwrite = dir+"/spark", true },
		"is a file":                func(c *Config) { c.Output = dir + "/taken/thesis.txt" },
		"inside the input":         func(c *Config) { c.Output = dir + "/in/out" },
		"inside the input|in/out":  func(c *Config) { c.Output = dir + "/alias/out" },
		"inside the input|in/*":    func(c *Config) { c.Inputs, c.Output = []string{dir + "/in/*"}, dir+"/in/out" },
		"inside the output":        func(c *Config) { c.Output = dir },
		"does not exist":           func(c *Config) { c.Against = []string{dir + "/absent"} },
		"both an input":            func(c *Config) { c.Against = []string{dir + "/alias"} },
		"needs --against":          func(c *Config) { c.AgainstColumn = "question" },
	} {
		config := good
		change(&config)
		wantUsageError(t, config, strings.Split(want, "|")...)
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 4 || !maps.Equal(contents(t, dir+"/in"), before) || len(listed(t, dir+"/taken")) != 1 {
		t.Errorf("something was written: %v", listed(t, dir))
	}
}

func TestAFileNamedTwiceIsReadOnceAndOthersArePassedOver(t *testing.T) {
	dir := t.TempDir()
	file := putRows(t, dir+"/in/é [1].jsonl", documents("a", "b"))
	put(t, dir+"/in/README.md", nil)
	put(t, dir+"/in/.hidden.jsonl", []byte("broken"))
	result, notices := runWithNotices(t, Config{Inputs: []string{file, dir + "/in"}, Output: dir + "/out", FindOnly: true})
	if result.Documents != 2 || result.Removed != 0 || strings.Count(notices, "\n") != 1 || !strings.Contains(notices, "README.md") {
		t.Errorf("got %+v and %q", result, notices)
	}
	if _, err := os.Stat(dir + "/out/data"); err == nil {
		t.Error("--find-only wrote data/")
	}
}

func TestNestedColumnsAreReachedAndPassThrough(t *testing.T) {
	type page struct {
		Body string   `parquet:"body"`
		Tags []string `parquet:"tags,list"`
	}
	type row struct {
		URL  string           `parquet:"url"`
		Page page             `parquet:"page"`
		Meta map[string]int64 `parquet:"meta"`
	}
	dir := t.TempDir()
	rows := []row{{"a", page{"same", nil}, nil}, {"b", page{"SAME", []string{"x"}}, nil}, {"c", page{"other", []string{"y", "z"}}, map[string]int64{"n": 1}}}
	mustRun(t, Config{Inputs: []string{putRows(t, dir+"/in.parquet", rows)}, Output: dir + "/out", Column: "page.body", IDColumn: "url"})
	wantTwins(t, dir+"/out", map[string]string{"b": "a"})
	if got := getRows[row](t, dir+"/out/data/in.parquet"); len(got) != 2 || got[1].Meta["n"] != 1 || strings.Join(got[1].Page.Tags, "") != "yz" {
		t.Errorf("kept %+v", got)
	}
}

func TestWhatMaySurpriseIsSaid(t *testing.T) {
	dir := t.TempDir()
	put(t, dir+"/in/cp1251.jsonl", []byte("{\"text\": \"\xe4\xe0 1\"}\n{\"text\": \""+strings.Repeat("猫", 30)+"\"}\n"))
	put(t, dir+"/in/dataset_info.json", []byte("{\n  \"description\": \"a corpus\"\n}\n"))
	result, notices := runWithNotices(t, Config{Inputs: []string{dir + "/in"}, Output: dir + "/out", Bands: 2, Rows: 50})
	if result.Documents != 2 || !strings.Contains(notices, "dataset_info.json") || !strings.Contains(fmt.Sprint(result.Warnings()), "invalid UTF-8 in at least 1 row ") {
		t.Errorf("got %+v and %q", result, notices)
	}
	var summary struct{ Settings struct{ Recall float64 } }
	if err := json.Unmarshal(get(t, dir+"/out/summary.json"), &summary); err != nil || summary.Settings.Recall > 0.0001 {
		t.Errorf("2 bands of 50 rows claim %+v, %v", summary, err)
	}
}

func TestTheReportStaysSmall(t *testing.T) {
	w, dir := testkit.NewWriter(1), t.TempDir()
	var texts []string
	for range 150 {
		page := w.Words(2000)
		texts = append(texts, testkit.Text(page), testkit.Text(w.Edited(page, 30)))
	}
	all := documents(texts...)
	for i := range all {
		all[i].ID = strings.Repeat("<", 10_000)
	}
	mustRun(t, Config{Inputs: []string{putCorpus(t, dir+"/in", all, 130)}, Output: dir + "/out"})
	page := string(get(t, dir+"/out/report.html"))
	if len(page) > 400<<10 || strings.Count(page, "<article>") != 20 || !strings.Contains(page, "30 other files") {
		t.Errorf("the report has %d bytes and %d pairs", len(page), strings.Count(page, "<article>"))
	}
}

func TestOnlyVectorsAreCalledVectors(t *testing.T) {
	type hashed struct {
		Sum string `parquet:"sha256"`
	}
	type embedded struct {
		Sum    string    `parquet:"sha256"`
		Vector []float32 `parquet:"v,list"`
	}
	dir := t.TempDir()
	for input, hint := range map[string]string{
		putRows(t, dir+"/a.parquet", []hashed{{"ab12"}, {"cd34"}}):                                     "the others hold ids",
		putRows(t, dir+"/b.parquet", []embedded{{"ab12", []float32{1, 2}}, {"cd34", []float32{3, 4}}}): `--column "v" --metric cosine`,
	} {
		if _, err := Run(t.Context(), Config{Inputs: []string{input}, Output: dir + "/out"}); err == nil || !strings.Contains(err.Error(), hint) {
			t.Errorf("%s gives %v", input, err)
		}
	}
}

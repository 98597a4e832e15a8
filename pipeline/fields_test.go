package pipeline

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/testkit"
)

type turn struct {
	Role    string `parquet:"role" json:"role"`
	Content string `parquet:"content" json:"content"`
}

type exchange struct {
	ID    string  `parquet:"id" json:"id"`
	Chat  []turn  `parquet:"chat,list" json:"chat"`
	Note  *string `parquet:"note" json:"note"`
	Crawl int64   `parquet:"crawl" json:"crawl"`
}

// putExchanges writes any of the four formats.
func putExchanges(t *testing.T, path string, rows []exchange) string {
	var data bytes.Buffer
	switch {
	case strings.HasSuffix(path, ".csv"):
		records := [][]string{{"id", "chat", "note", "crawl"}}
		for _, row := range rows {
			chat, _ := json.Marshal(row.Chat)
			records = append(records, []string{row.ID, string(chat), *cmp.Or(row.Note, new("")), fmt.Sprint(row.Crawl)})
		}
		must(t, csv.NewWriter(&data).WriteAll(records))
	case strings.HasSuffix(path, ".arrow"):
		text := arrow.BinaryTypes.String
		schema := arrow.NewSchema([]arrow.Field{
			{Name: "id", Type: text}, {Name: "note", Type: text, Nullable: true}, {Name: "crawl", Type: arrow.PrimitiveTypes.Int64},
			{Name: "chat", Type: arrow.ListOf(arrow.StructOf(arrow.Field{Name: "role", Type: text}, arrow.Field{Name: "content", Type: text}))},
		}, nil)
		encoded, _ := json.Marshal(rows)
		batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, bytes.NewReader(encoded))
		must(t, err)
		w := ipc.NewWriter(&data, ipc.WithSchema(schema))
		must(t, errors.Join(w.Write(batch), w.Close()))
	default:
		return putRows(t, path, rows)
	}
	return put(t, path, data.Bytes())
}

// exchanges returns chats whose parts are drawn from a few texts and their near copies, so that most pairs share some.
func exchanges(seed uint64, count int) (all []exchange) {
	w := testkit.NewWriter(seed)
	near := func(originals, words int) func() string {
		texts := family(w, originals, words)
		return func() string { return texts[w.IntN(len(texts))] }
	}
	system, user, assistant := near(1, 150), near(2, 60), near(2, 80)
	notes := []*string{nil, new(" "), new("Good"), new("good")}
	for i := range count {
		chat := []turn{{"system", system()}, {[]string{"user", "human"}[w.IntN(2)], user()}, {"assistant", assistant()}, {"user", "thanks"}}
		all = append(all, exchange{fmt.Sprint("d", i), chat[w.IntN(2) : 2+w.IntN(3)], notes[w.IntN(4)], int64(w.IntN(2))})
	}
	return all
}

// similarityOf is the contract's rule for two exchanges.
func similarityOf(all []exchange, c Config) func(a, b int) float64 {
	sets := make([]map[string]testkit.Set, len(all))
	for i, e := range all {
		texts := map[string]string{}
		for _, turn := range e.Chat {
			if role := strings.Replace(turn.Role, "human", "user", 1); len(c.Roles) == 0 || slices.Contains(c.Roles, role) {
				texts[role] += turn.Content + "\n"
			}
		}
		if e.Note != nil && slices.Contains(c.Columns, "note") {
			texts["note"] = *e.Note
		}
		sets[i] = map[string]testkit.Set{}
		for _, name := range []string{"system", "user", "assistant", "note"} {
			sets[i][name] = testkit.NewSet(testkit.Shingles(texts[name], 5, false))
		}
	}
	return func(a, b int) float64 {
		least := 1.0
		for name := range sets[a] {
			least = min(least, testkit.Jaccard(sets[a][name], sets[b][name]))
		}
		if c.Within != "" && all[a].Crawl != all[b].Crawl {
			return 0
		}
		return least
	}
}

// wantBruteForce takes the first rows for references.
func wantBruteForce(t *testing.T, all []exchange, references int, c Config) {
	t.Helper()
	similarity := similarityOf(all, c)
	removed := twins(t, c.Output)
	var kept []int
	for i, e := range all {
		isDuplicate := i >= references && slices.ContainsFunc(kept, func(k int) bool { return similarity(k, i) >= 0.8 })
		if _, isRemoved := removed[e.ID]; isRemoved != isDuplicate {
			t.Fatalf("%s: removed is %v", e.ID, isRemoved)
		}
		if i < references || !isDuplicate && !c.NoDedup {
			kept = append(kept, i)
		}
	}
	number := func(id string) int { return slices.IndexFunc(all, func(e exchange) bool { return e.ID == id }) }
	for _, m := range members(t, c.Output) {
		if !m.Kept && (m.Score != similarity(number(m.ID), number(m.Twin.ID)) || !slices.Contains(kept, number(m.Twin.ID))) {
			t.Fatalf("wrongly removed: %+v", m)
		}
		if want := len(slices.DeleteFunc(slices.Collect(maps.Values(removed)), func(twin string) bool { return twin != m.ID })); m.Duplicates != int64(want) {
			t.Fatalf("%+v should have %d duplicates", m, want)
		}
	}
	if len(removed) == 0 || len(kept) < 2 {
		t.Fatalf("%d removed and %d kept prove nothing", len(removed), len(kept))
	}
}

func TestFieldsAgreeWithBruteForce(t *testing.T) {
	for seed, c := range []Config{
		{Column: "chat"}, {Column: "chat", Columns: []string{"note"}}, {Column: "chat", Roles: []string{"user", "system"}},
		{Column: "chat", Columns: []string{"note"}, Within: "crawl"}, {Column: "chat", Within: "crawl", NoDedup: true},
	} {
		dir, all := t.TempDir(), exchanges(uint64(seed), 300)
		const references = 40
		c.Against = []string{putExchanges(t, dir+"/old.jsonl", all[:references])}
		for i, extension := range []string{"parquet", "jsonl", "csv", "arrow"} {
			c.Inputs = append(c.Inputs, putExchanges(t, dir+"/in."+extension, all[references+65*i:][:65]))
		}
		c.Output, c.Recall = dir+"/out", 0.99999
		mustRun(t, c)
		wantBruteForce(t, all, references, c)

		// Tiny limits send the same rows through large buckets, filters and a cluster's shuffle.
		other := c
		other.Output = dir + "/other"
		other.limits = limits{splitBytes: 4 << 10, dedup: dedup.DefaultLimits}
		other.limits.dedup.SketchedBucket, other.limits.dedup.Search.PlainRows = 2, 0
		mustRun(t, asCluster(other, shuffle.ForSlots(3), false, nil))
		wantSameBytes(t, c.Output, other.Output)
	}
}

func TestLaterRunsAdoptWhatIsCompared(t *testing.T) {
	dir, all := t.TempDir(), exchanges(1, 200)
	first := Config{
		Inputs: []string{putExchanges(t, dir+"/1.csv", all[:100])}, Output: dir + "/out/1",
		Columns: []string{"chat", "note"}, Roles: []string{"human"}, Within: "crawl", Recall: 0.99999,
	}
	mustRun(t, first)
	second := Config{Inputs: []string{putExchanges(t, dir+"/2.parquet", all[100:])}, Output: dir + "/out/2", Against: []string{first.Output}}
	mustRun(t, second)
	whole := first
	whole.Inputs, whole.Output = append(whole.Inputs, second.Inputs...), dir+"/whole"
	mustRun(t, whole)
	series := slices.Concat(slices.Collect(maps.Keys(twins(t, first.Output))), slices.Collect(maps.Keys(twins(t, second.Output))))
	if want := slices.Sorted(maps.Keys(twins(t, whole.Output))); !slices.Equal(slices.Sorted(slices.Values(series)), want) {
		t.Errorf("the incremental runs remove %v, and one run %v", series, want)
	}
}

func TestUsageErrorsAboutFields(t *testing.T) {
	for _, extension := range []string{"parquet", "jsonl", "csv", "arrow"} {
		dir := t.TempDir()
		good := Config{Inputs: []string{putExchanges(t, dir+"/in."+extension, exchanges(1, 20))}, Output: dir + "/out", Column: "chat"}
		for want, change := range map[string]func(*Config){
			`give --column one of "chat"`: func(c *Config) { c.Column = "" },
			`"nots"`:                      func(c *Config) { c.Columns = []string{"nots"} },
			"assistant, system, user":     func(c *Config) { c.Roles = []string{"usr"} },
			"--roles user is for chats":   func(c *Config) { c.Column, c.Roles = "id", []string{"user"} },
			`"lang"|--within`:             func(c *Config) { c.Within = "lang" },
			"holds chats":                 func(c *Config) { c.Metric = "simhash" },
			"compares one column":         func(c *Config) { c.Metric, c.Columns = "cosine", []string{"note"} },
			"--no-dedup needs":            func(c *Config) { c.NoDedup = true },
			"takes no --threshold":        func(c *Config) { c.Metric, c.Threshold = "exact", 0.9 },
		} {
			config := good
			change(&config)
			if want == `"nots"` && extension == "jsonl" { // JSON has no schema, so a file may lack some of the columns
				config.Output = dir + "/lacking"
				if got := mustRun(t, config).Warnings(); len(got) != 1 || got[0].Code != "column_not_seen" {
					t.Errorf("the warnings are %v", got)
				}
				continue
			}
			wantUsageError(t, config, strings.Split(want, "|")...)
		}
	}
}

func TestRemovedHoldsTheOtherRows(t *testing.T) {
	dir, all := t.TempDir(), documents(family(testkit.NewWriter(1), 30, 60)...)
	config := Config{Inputs: []string{putCorpus(t, dir+"/in", all, 4)}, Output: dir + "/out", WriteRemoved: true, limits: limits{splitBytes: 4 << 10}}
	mustRun(t, config)
	var got []string
	for _, object := range listed(t, dir+"/out/removed") {
		for _, d := range getRows[document](t, object.Path) {
			got = append(got, d.ID)
		}
	}
	if want := slices.Sorted(maps.Keys(twins(t, config.Output))); len(want) == 0 || !slices.Equal(slices.Sorted(slices.Values(got)), want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

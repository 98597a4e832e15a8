package pipeline

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/pass/decontaminate"
	"github.com/neardup/neardup/internal/testkit"
)

func leaksOf(t *testing.T, dir string) (all []decontaminate.Leak) {
	t.Helper()
	for _, object := range listed(t, dir+"/contaminated") {
		must(t, decontaminate.EachLeak(t.Context(), object.Path, func(leak decontaminate.Leak) { all = append(all, leak) }))
	}
	return all
}

func singly(texts []string) [][]string { return slices.Collect(slices.Chunk(texts, 1)) }

func TestDecontaminationGivesOneAnswer(t *testing.T) {
	w, dir := testkit.NewWriter(1), t.TempDir()
	items := w.Phrases(80)
	pages := family(w, 20, 60)
	for range 200 {
		pages = append(pages, w.Quoting(items))
	}
	w.Shuffle(len(pages), func(i, j int) { pages[i], pages[j] = pages[j], pages[i] })
	all := documents(pages...)
	config := Config{
		Inputs: []string{putCorpus(t, dir+"/in", all, 3)}, Output: dir + "/out", WriteRemoved: true, Recall: 0.99999,
		Decontaminate: []string{putCorpus(t, dir+"/eval", documents(items...), 2), dir + "/eval/*.jsonl"},
	}
	result := mustRun(t, config)

	number := func(id string) int { return slices.IndexFunc(all, func(d document) bool { return d.ID == id }) }
	got := map[[2]int]float64{}
	for _, leak := range leaksOf(t, config.Output) {
		got[[2]int{number(leak.ID), number(leak.Item.ID)}] = leak.Coverage
		if getRows[document](t, dir+"/in/"+leak.File)[leak.Row].ID != leak.ID || getRows[document](t, leak.Item.File)[leak.Item.Row].ID != leak.Item.ID {
			t.Fatalf("%+v names other rows", leak)
		}
	}
	want := testkit.Contained(singly(pages), singly(items), 0.5)
	if !maps.Equal(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}

	// The other rows are judged as if the contaminated ones had never been there.
	isContaminated := map[string]bool{}
	for match := range want {
		isContaminated[all[match[0]].ID] = true
	}
	clean := slices.DeleteFunc(slices.Clone(all), func(d document) bool { return isContaminated[d.ID] })
	kept, wantKept := testkit.NewSet(keptIDs(t, config.Output)), newBruteForce(clean, config).kept()
	for _, row := range all {
		if kept[row.ID] != wantKept[row.ID] {
			t.Errorf("%s is kept: %v. Its text is %q", row.ID, kept[row.ID], *row.Text)
		}
	}
	if result.Contaminated != int64(len(isContaminated)) {
		t.Errorf("got %+v, want %d contaminated", result, len(isContaminated))
	}
	summary, err := output.ReadSummary(t.Context(), config.Output)
	must(t, err)
	var tooShort int64
	sets := setsOf(t, config.Output)
	for _, set := range sets {
		inSet := getRows[document](t, set.File)
		rows, found := map[int]bool{}, map[int]bool{}
		for match := range want {
			if slices.ContainsFunc(inSet, func(d document) bool { return strings.EqualFold(*d.Text, items[match[1]]) }) {
				rows[match[0]], found[match[1]] = true, true
			}
		}
		if set.RowsRemoved != int64(len(rows)) || set.Found != int64(len(found)) || set.Found == 0 {
			t.Errorf("got %+v", set)
		}
		tooShort += set.TooShort
	}
	short := slices.DeleteFunc(slices.Clone(items), func(item string) bool { return len(strings.Fields(item)) >= 8 })
	if len(short) == 0 || tooShort != int64(len(short)) {
		t.Errorf("%d items are too short, want %d", tooShort, len(short))
	}
	if len(sets) != 2 || summary.Bytes != int64(len(strings.Join(pages, ""))) {
		t.Errorf("got %+v", summary)
	}

	other := config
	other.Output, other.limits = dir+"/cluster", limits{splitBytes: 2 << 10, audit: true}
	other = asCluster(other, shuffle.ForSlots(3), true, nil)
	interrupt(t, other, "write")
	mustRun(t, other)
	wantSameBytes(t, config.Output, other.Output)
	if !reflect.DeepEqual(contents(t, config.Output+"/contaminated"), contents(t, other.Output+"/contaminated")) {
		t.Error("contaminated/ differs on a cluster, after resuming")
	}
}

func TestItemsInChatsAndInSeveralColumns(t *testing.T) {
	w, dir := testkit.NewWriter(1), t.TempDir()
	question, answer := w.Words(20), w.Words(20)
	put(t, dir+"/eval/a.csv", []byte("question,answer\n"+testkit.Text(question)+","+testkit.Text(answer)+"\n"))
	put(t, dir+"/eval/b.jsonl", []byte(`{"question": "`+testkit.Text(w.Words(20))+`"}`))
	put(t, dir+"/eval/dataset_info.json", []byte(`{"description": "a set"}`))
	rows := []exchange{
		{ID: "answer", Chat: []turn{{"user", "Why?"}, {"assistant", testkit.Text(w.Words(50), answer)}}},
		{ID: "across turns", Chat: []turn{{"user", testkit.Text(question[:7])}, {"assistant", testkit.Text(question[7:14])}}, Note: new(testkit.Text(question[14:]))},
		{ID: "note", Note: new(testkit.Text(question))},
		{ID: "twin", Note: new("owl")}, {ID: "twin", Note: new("owl")},
	}
	config := Config{
		Inputs: []string{putExchanges(t, dir+"/in.arrow", rows)}, Output: dir + "/out", Columns: []string{"chat", "note"}, Within: "crawl",
		Decontaminate: []string{dir + "/eval"}, DecontaminateColumns: []string{"question", "answer"}, NoDedup: true,
	}
	result := mustRun(t, config)
	if leaks := leaksOf(t, config.Output); result.Removed != 2 || leaks[0].ID != "answer" || leaks[0].ItemColumn != "answer" || leaks[1].Item.ID != dir+"/eval/a.csv:0" {
		t.Errorf("got %+v and %+v", result, leaks)
	}

	next := Config{Inputs: []string{putExchanges(t, dir+"/next.jsonl", rows[2:4])}, Output: dir + "/next", Against: []string{config.Output}}
	if result, notices := runWithNotices(t, next); result.Removed != 1 || result.Contaminated != 0 || !strings.Contains(notices, "does not inherit") {
		t.Errorf("against that: %+v and %q", result, notices)
	}
}

func TestEvaluationSetsOfNoUseAreRefused(t *testing.T) {
	good := jobOf(t, documents("owl"))
	dir := t.TempDir()
	long := testkit.Text(testkit.NewWriter(1).Words(20))
	good.Decontaminate = []string{putRows(t, dir+"/eval.jsonl", documents(long))}
	short := putRows(t, dir+"/short.jsonl", documents("too short", "by far"))
	other := put(t, dir+"/other.jsonl", []byte(`{"question": "`+long+`"}`))
	for want, change := range map[string]func(*Config){
		"--decontaminate|evl|nothing matches":           func(c *Config) { c.Decontaminate = []string{dir + "/evl/*"} },
		"short.jsonl has no item":                       func(c *Config) { c.Decontaminate = append(c.Decontaminate, short) },
		`give --decontaminate-column one of "question"`: func(c *Config) { c.Decontaminate = append(c.Decontaminate, other) },
		`has a column "txet"`:                           func(c *Config) { c.DecontaminateColumns = []string{"text", "txet"} },
		"both an input":                                 func(c *Config) { c.Inputs = append(c.Inputs, c.Decontaminate...) },
		"eval.jsonl, row 0|limit of 19 tokens":          func(c *Config) { c.limits.itemTokens = 19 },
		"--min-coverage must":                           func(c *Config) { c.MinCoverage = 1.5 },
		"need --decontaminate":                          func(c *Config) { c.Decontaminate, c.MinCoverage = nil, 0.7 },
	} {
		config := good
		change(&config)
		wantUsageError(t, config, strings.Split(want, "|")...)
	}
	good.Decontaminate = []string{dir + "/{eval,short}.jsonl"}
	wantWarning(t, good, "items_too_short", "short.jsonl")
	if len(listed(t, good.Output+"/contaminated")) != 1 {
		t.Error("contaminated/ has no file to read")
	}
	good.MinCoverage = 0.9
	wantUsageError(t, good, "--overwrite")
}

func TestItemsThatAreNotSearchedForAreWarnedOf(t *testing.T) {
	config, dir := jobOf(t, documents("owl")), t.TempDir()
	long := `"` + testkit.Text(testkit.NewWriter(1).Words(20)) + `"`
	set := func(name, rows string) string { return put(t, dir+"/"+name, []byte(rows)) }
	config.DecontaminateColumns, config.Overwrite = []string{"text", "answer"}, true
	whole := set("whole.jsonl", `{"text": `+long+`, "answer": `+long+`}`)

	config.Decontaminate = []string{whole, set("numbers.jsonl", `{"text": `+long+`, "answer": 3}`), set("none.jsonl", `{"text": `+long+`}`)}
	wantWarning(t, config, "")
	config.Decontaminate = []string{whole, set("objects.jsonl", `{"text": `+long+`, "answer": {"text": "a"}}`)}
	wantWarning(t, config, "data_passed_over", "objects.jsonl", `"answer"`)
	config.Decontaminate, config.KeepBadRows = []string{whole, set("broken.jsonl", `{"text": `+long+"}\n{\n")}, true
	wantWarning(t, config, "items_unreadable", "broken.jsonl, row 1")
}

func TestAFormatForASetLeavesTheInputsTheirOwn(t *testing.T) {
	const item = "一二三四五六七八九"
	config, in := jobWith(t, "a.jsonl", `{"text": "\u4e00`+item[3:]+`"}`)
	putRows(t, in+"/b.parquet", documents(item, "owl"))
	config.Decontaminate, config.Format = []string{put(t, t.TempDir()+"/eval.txt", []byte(item))}, "lines"
	if result := mustRun(t, config); result.Contaminated != 2 || result.Kept != 1 {
		t.Errorf("got %+v", result)
	}
}

const ferry = "How many cars does the ferry carry on a day of seven trips?"

func TestAnItemCountsForEachSetThatHasIt(t *testing.T) {
	const pier = "How far is it from the north pier to the first island?"
	config, dir := jobOf(t, documents(ferry+" "+pier, "So: "+ferry, "owl")), t.TempDir()
	config.Decontaminate = []string{putRows(t, dir+"/all.jsonl", documents(ferry, pier)), putRows(t, dir+"/part.jsonl", documents(pier, pier))}
	mustRun(t, config)
	sets := setsOf(t, config.Output)
	if all, part := sets[0], sets[1]; all.Found != 2 || all.RowsRemoved != 2 || part.Found != 1 || part.RowsRemoved != 1 {
		t.Errorf("got %+v", sets)
	}
}

func TestAColumnOfItemsMayStartLate(t *testing.T) {
	config := jobOf(t, documents(ferry))
	_, sets := jobWith(t, "a.jsonl", strings.Repeat(`{"question": "What do owls do by day, and what by night?"}`+"\n", 1100)+`{"problem": "`+ferry+`"}`)
	config.Decontaminate, config.DecontaminateColumns = []string{sets}, []string{"question", "problem"}
	if result := mustRun(t, config); result.Contaminated != 1 {
		t.Errorf("got %+v", result)
	}
	config.DecontaminateColumns, config.Overwrite = []string{"question"}, true
	if _, err := Run(t.Context(), config); err == nil || !strings.Contains(err.Error(), "line 1101") || !strings.Contains(err.Error(), "without its items") {
		t.Errorf("got %v", err)
	}
}

func setsOf(t *testing.T, dir string) []decontaminate.SetCounts {
	var summary struct {
		Sets []decontaminate.SetCounts `json:"evaluation_sets"`
	}
	must(t, json.Unmarshal(get(t, dir+"/summary.json"), &summary))
	return summary.Sets
}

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
	must(t, decontaminate.EachLeak(t.Context(), config.Output+"/contaminated/part-00000.parquet", func(leak decontaminate.Leak) {
		got[[2]int{number(leak.ID), number(leak.Item.ID)}] = leak.Coverage
		if getRows[document](t, dir+"/in/"+leak.File)[leak.Row].ID != leak.ID || getRows[document](t, leak.Item.File)[leak.Item.Row].ID != leak.Item.ID {
			t.Fatalf("%+v names other rows", leak)
		}
	}))
	want := testkit.Contained(singly(pages), singly(items), 0.5)
	if !maps.Equal(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}

	// The other rows are compared as if the contaminated ones had never been there.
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

	// Naming the searched column makes the search read each split by itself.
	for name, searched := range map[string][]string{"cluster": nil, "searched": {"text"}} {
		other := config
		other.Output, other.SearchColumns, other.limits = dir+"/"+name, searched, limits{splitBytes: 2 << 10, audit: true}
		other = asCluster(other, shuffle.ForSlots(3), true, nil)
		interrupt(t, other, "write")
		mustRun(t, other)
		wantSameBytes(t, config.Output, other.Output)
		if !reflect.DeepEqual(contents(t, config.Output+"/contaminated"), contents(t, other.Output+"/contaminated")) {
			t.Errorf("%s: contaminated/ differs on a cluster, after resuming", name)
		}
	}
}

func setsOf(t *testing.T, dir string) []decontaminate.SetCounts {
	var summary struct {
		Sets []decontaminate.SetCounts `json:"evaluation_sets"`
	}
	must(t, json.Unmarshal(get(t, dir+"/summary.json"), &summary))
	return summary.Sets
}

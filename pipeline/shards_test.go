package pipeline

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/lookup"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/testkit"
)

// putSmallFiles writes files of 0 to 3 rows, and returns the place of each id.
func putSmallFiles(t *testing.T, dir string, all []document) map[string]output.Place {
	places := map[string]output.Place{}
	for i := 0; len(all) > 0; i++ {
		name := fmt.Sprintf("%04d.%s", i, []string{"jsonl", "parquet", "jsonl"}[i%3])
		rows := all[:min(i%4, len(all))]
		all = all[len(rows):]
		putRows(t, dir+"/"+name, rows)
		for row, d := range rows {
			places[d.ID] = output.Place{ID: d.ID, File: name, Row: int64(row)}
		}
	}
	return places
}

func TestSmallFilesShareShardsAndKeepTheirPlaces(t *testing.T) {
	dir := t.TempDir()
	all := documents(family(testkit.NewWriter(1), 60, 60)...)
	places := putSmallFiles(t, dir+"/small", all)
	mustRun(t, Config{Inputs: []string{putCorpus(t, dir+"/one", all, 1)}, Output: dir + "/whole"})
	want := twins(t, dir+"/whole")

	for _, findOnly := range []bool{false, true} {
		out := fmt.Sprint(dir, "/out-", findOnly)
		mustRun(t, Config{Inputs: []string{dir + "/small"}, Output: out, FindOnly: findOnly})
		wantTwins(t, out, want)
		if files := len(listed(t, out+"/index")); files > 10 {
			t.Errorf("the index has %d files", files)
		}
		if !findOnly && !slices.Equal(keptIDs(t, out), keptIDs(t, dir+"/whole")) {
			t.Error("other rows were kept")
		}
		checkLookups(t, out, all, places, want)

		again := mustRun(t, Config{Inputs: []string{dir + "/one"}, Against: []string{out}, Output: out + "-next"})
		if again.Kept != 0 {
			t.Errorf("%d rows had no twin in the earlier output", again.Kept)
		}
	}
}

// checkLookups explains some rows, and queries for those of them that were kept.
func checkLookups(t *testing.T, out string, all []document, places map[string]output.Place, twinOf map[string]string) {
	o, err := lookup.Open(t.Context(), out, nil)
	must(t, err)
	for i := 0; i < len(all); i += 5 {
		d := all[i]
		fates, err := o.Explain(t.Context(), d.ID)
		must(t, err)
		if len(fates) != 1 || fates[0].Place != places[d.ID] {
			t.Fatalf("%s is explained as %+v", d.ID, fates)
		}
		var said strings.Builder
		fates[0].Print(&said, true)
		if twin, isRemoved := places[twinOf[d.ID]]; isRemoved {
			text, err := o.InputValue(t.Context(), fates[0].Place)
			if string(text) != *d.Text || !strings.Contains(said.String(), "twin is "+twin.Describe()) || strings.Contains(said.String(), "cannot") {
				t.Fatalf("%s has the text %q (%v), and is explained as %s", d.ID, text, err, &said)
			}
			continue
		} else if !strings.Contains(said.String(), "was kept") {
			t.Fatalf("%s is explained as %s", d.ID, &said)
		}
		matches, err := o.Query(t.Context(), []byte(*d.Text), 1)
		if err != nil || len(matches) != 1 || matches[0].Place != places[d.ID] {
			t.Fatalf("the text of %s matches %+v, %v", d.ID, matches, err)
		}
	}
}

func TestLargeFilesWithASmallColumnShareNoShard(t *testing.T) {
	type image struct {
		Text   string `parquet:"text"`
		Pixels string `parquet:"pixels"`
	}
	w, dir := testkit.NewWriter(1), t.TempDir()
	for i := range 3 {
		putRows(t, fmt.Sprintf("%s/in/%d.parquet", dir, i), []image{{fmt.Sprint("caption ", i), testkit.Text(w.Words(5000))}})
	}
	mustRun(t, Config{Inputs: []string{dir + "/in"}, Output: dir + "/out", limits: limits{splitBytes: 64 << 10}})
	if files := len(listed(t, dir+"/out/index")); files != 1+2*3 {
		t.Errorf("the index has %d files", files)
	}
}

package output

import (
	"cmp"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/storage/storagetest"
	"github.com/neardup/neardup/internal/testkit"
	"github.com/neardup/neardup/internal/usage"
)

var newClaim = Claim{FormatVersion: FormatVersion, Fingerprint: "new", Data: []string{"new/b.jsonl"}, Evidence: []string{ClustersFolder}}

func overwrite(t *testing.T, dir string) error {
	state, err := Inspect(t.Context(), dir)
	if err != nil {
		return err
	}
	if err := state.Admit(t.Context(), newClaim, true); err != nil {
		return err
	}
	return state.Take(t.Context(), newClaim)
}

func put(t *testing.T, dir, content string, names ...string) {
	for _, name := range names {
		storagetest.Check(t, storage.WriteFile(t.Context(), dir+"/"+name, []byte(content), storage.CreateOptions{}))
	}
}

func TestWhatOverwriteDeletes(t *testing.T) {
	for _, c := range testkit.Must(txtar.ParseFile("testdata/overwrite.txtar")).Files {
		t.Run(c.Name, func(t *testing.T) {
			dir, words := t.TempDir()+"/out", map[string][]string{}
			for line := range strings.Lines(string(c.Data)) {
				kind, rest, _ := strings.Cut(line, " ")
				words[kind] = append(words[kind], strings.Fields(rest)...)
			}
			outside := filepath.Dir(dir) + "/outside"
			put(t, outside, "", "mine")
			put(t, dir, "", slices.Concat(words["deleted"], words["left"])...)
			if words["claim"] != nil {
				put(t, dir, strings.Join(words["claim"], " "), claimFile)
			}
			for _, name := range words["link"] {
				storagetest.Check(t, cmp.Or(os.MkdirAll(filepath.Dir(dir+"/"+name), 0o700), os.Symlink(outside, dir+"/"+name)))
			}
			err := overwrite(t, dir)
			if want := words["refused"]; want == nil && err != nil || want != nil && (!usage.Is(err) || !strings.Contains(err.Error(), " "+want[0])) {
				t.Errorf("got %v", err)
			}
			for _, name := range slices.Concat(words["deleted"], words["left"], words["link"], []string{"../outside/mine"}) {
				if _, err := os.Lstat(dir + "/" + name); (err != nil) != slices.Contains(words["deleted"], name) {
					t.Errorf("%s is deleted: %v", name, err != nil)
				}
			}
		})
	}
}

func TestAnOverwriteThatDiesAtAnyRequestCanBeRepeated(t *testing.T) {
	store, old := storagetest.StartS3(t), []string{SuccessFile, SummaryFile, "data/a.jsonl", "removed/a.jsonl", "filtered/part-00000.parquet"}
	failChanges := func(times int) {
		store.Fail(storagetest.Write, http.StatusForbidden, times)
		store.Fail(storagetest.Delete, http.StatusForbidden, times)
	}
	for last, hasDied := int64(1), true; hasDied; last++ {
		dir := fmt.Sprint(store.URL, "/", last)
		put(t, dir, "", append(old, "notes.txt")...)
		put(t, dir, `{"fingerprint": "old", "data": ["a.jsonl"], "removed": ["a.jsonl"], "evidence": ["filtered"]}`, claimFile)
		var changes atomic.Int64
		store.Before(func(op storagetest.Op, _ string) {
			if (op == storagetest.Write || op == storagetest.Delete) && changes.Add(1) == last {
				failChanges(100)
			}
		})
		hasDied = overwrite(t, dir) != nil
		store.Before(nil)
		failChanges(0)
		// The old job may finish its output again only while that lacks nothing but _SUCCESS.
		s := testkit.Must(Inspect(t.Context(), dir))
		if s.Finished || s.Claim.Fingerprint == "old" && len(s.own) < len(old)-1 || last == 1 && !hasDied {
			t.Errorf("after %d changes: %+v, claimed by %q", last, s, s.Claim.Fingerprint)
		}
		storagetest.Check(t, overwrite(t, dir))
		s = testkit.Must(Inspect(t.Context(), dir))
		if !s.CanResume(newClaim) || s.own != nil || !slices.Equal(s.foreign, []string{"notes.txt"}) || !slices.Equal(s.Claim.Replaces, []string{"old"}) {
			t.Errorf("repeated after %d changes: %+v, claimed by %+v", last, s, s.Claim)
		}
	}
}

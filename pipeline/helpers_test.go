package pipeline

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/neardup/neardup/internal/pass/deduplicate"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/testkit"
)

// tester is what both testing and rapid offer.
type tester interface {
	Helper()
	Fatalf(string, ...any)
	Context() context.Context
}

func must(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

type document struct {
	ID      string  `parquet:"id" json:"id"`
	Text    *string `parquet:"text" json:"text"`
	Quality *int64  `parquet:"quality" json:"quality"`
}

func documents(texts ...string) []document {
	all := make([]document, len(texts))
	for i := range texts {
		all[i] = document{ID: fmt.Sprint("d", i), Text: &texts[i]}
	}
	return all
}

func put(t tester, path string, data []byte) string {
	t.Helper()
	must(t, storage.WriteFile(t.Context(), path, data, storage.CreateOptions{}))
	return path
}

func get(t tester, path string) []byte {
	t.Helper()
	data, err := storage.ReadFile(t.Context(), path)
	must(t, err)
	return data
}

// putRows writes Parquet or JSON Lines, by the path's extension.
func putRows[T any](t tester, path string, rows []T) string {
	t.Helper()
	var data bytes.Buffer
	if strings.HasSuffix(path, ".parquet") {
		must(t, parquet.Write(&data, rows, parquet.MaxRowsPerRowGroup(100), parquet.Compression(&parquet.Snappy)))
	} else {
		for _, row := range rows {
			must(t, json.NewEncoder(&data).Encode(row))
		}
	}
	return put(t, path, data.Bytes())
}

func getRows[T any](t tester, path string) (rows []T) {
	t.Helper()
	data := get(t, path)
	if strings.HasSuffix(path, ".parquet") {
		rows, err := parquet.Read[T](bytes.NewReader(data), int64(len(data)))
		must(t, err)
		return rows
	}
	for line := range bytes.Lines(data) {
		rows = append(rows, *new(T))
		must(t, json.Unmarshal(line, &rows[len(rows)-1]))
	}
	return rows
}

// putCorpus distributes the documents over files of alternating formats.
func putCorpus(t tester, dir string, all []document, files int) string {
	t.Helper()
	for i := range files {
		putRows(t, storage.Join(dir, fmt.Sprintf("part-%02d.%s", i, []string{"parquet", "jsonl"}[i%2])), all[i*len(all)/files:(i+1)*len(all)/files])
	}
	return dir
}

// jobWith makes a folder of files, given as a name and its content in turn.
func jobWith(t *testing.T, files ...string) (c Config, in string) {
	dir := t.TempDir()
	for pair := range slices.Chunk(files, 2) {
		put(t, dir+"/in/"+pair[0], []byte(pair[1]))
	}
	return Config{Inputs: []string{dir + "/in"}, Output: dir + "/out", Overwrite: true}, dir + "/in"
}

func mustRun(t tester, config Config) Result {
	t.Helper()
	result, err := Run(t.Context(), config)
	must(t, err)
	return result
}

func listed(t tester, dir string) []storage.Object {
	t.Helper()
	objects, err := storage.List(t.Context(), dir)
	must(t, err)
	return objects
}

func members(t tester, dir string) (all []deduplicate.Member) {
	t.Helper()
	for _, object := range listed(t, storage.Join(dir, "clusters")) {
		must(t, deduplicate.EachMember(t.Context(), object.Path, func(m deduplicate.Member) { all = append(all, m) }))
	}
	return all
}

// twins maps the id of each removed row to that of its twin.
func twins(t tester, dir string) map[string]string {
	t.Helper()
	twinOf := map[string]string{}
	for _, m := range members(t, dir) {
		if !m.Kept {
			twinOf[m.ID] = m.Twin.ID
		}
	}
	return twinOf
}

func wantTwins(t tester, dir string, want map[string]string) {
	t.Helper()
	if got := twins(t, dir); !maps.Equal(got, want) {
		t.Fatalf("removed %v, want %v", got, want)
	}
}

func keptIDs(t tester, dir string) (ids []string) {
	t.Helper()
	for _, object := range listed(t, storage.Join(dir, "data")) {
		for _, d := range getRows[document](t, object.Path) {
			ids = append(ids, d.ID)
		}
	}
	return ids
}

// contents returns the files below dir by name.
func contents(t tester, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	for _, object := range listed(t, dir) {
		files[strings.TrimPrefix(object.Path, dir+"/")] = string(get(t, object.Path))
	}
	return files
}

func wantSameBytes(t tester, dir, other string) {
	t.Helper()
	for _, part := range []string{"data", "clusters"} {
		if got := contents(t, storage.Join(dir, part)); len(got) == 0 || !maps.Equal(got, contents(t, storage.Join(other, part))) {
			t.Fatalf("%s differs between %s and %s", part, dir, other)
		}
	}
}

// bruteForce is the contract's answer from all pairs.
type bruteForce struct {
	sets map[string]testkit.Set
	// order holds the ids from best to worst.
	order     []string
	threshold float64
}

func newBruteForce(all []document, c Config) *bruteForce {
	b := &bruteForce{sets: map[string]testkit.Set{}, threshold: cmp.Or(c.Threshold, 0.8)}
	merit := func(d document) float64 {
		switch {
		case c.Keep == "longest" && d.Text != nil:
			return float64(len([]rune(*d.Text)))
		case !strings.HasSuffix(c.Keep, ":quality"):
			return 0
		case d.Quality == nil:
			return math.Inf(-1)
		case c.Keep == "min:quality":
			return -float64(*d.Quality)
		}
		return float64(*d.Quality)
	}
	for _, d := range slices.SortedStableFunc(slices.Values(all), func(a, b document) int { return cmp.Compare(merit(b), merit(a)) }) {
		b.order = append(b.order, d.ID)
		if d.Text != nil {
			b.sets[d.ID] = testkit.NewSet(testkit.Shingles(*d.Text, cmp.Or(c.NGram, 5), c.Shingle == "char"))
		}
	}
	return b
}

func (b *bruteForce) similarity(x, y string) float64 { return testkit.Jaccard(b.sets[x], b.sets[y]) }

func (b *bruteForce) kept() map[string]bool {
	var kept []string
	for _, id := range b.order {
		if !slices.ContainsFunc(kept, func(other string) bool { return b.similarity(id, other) >= b.threshold }) {
			kept = append(kept, id)
		}
	}
	return testkit.NewSet(kept)
}

// bestOfCluster maps each id to the best of its connected component.
func (b *bruteForce) bestOfCluster() map[string]string {
	best := map[string]string{}
	for _, start := range b.order {
		if _, seen := best[start]; seen {
			continue
		}
		best[start] = start
		for queue := []string{start}; len(queue) > 0; queue = queue[1:] {
			for _, other := range b.order {
				if _, seen := best[other]; !seen && b.similarity(queue[0], other) >= b.threshold {
					best[other] = start
					queue = append(queue, other)
				}
			}
		}
	}
	return best
}

// checkRemovals checks that each removed row has a kept twin, with the exact score.
func (b *bruteForce) checkRemovals(t tester, dir string) {
	t.Helper()
	removed := twins(t, dir)
	for _, m := range members(t, dir) {
		if _, twinGone := removed[m.Twin.ID]; !m.Kept && (twinGone || m.Score != b.similarity(m.ID, m.Twin.ID) || m.Score < b.threshold) {
			t.Fatalf("wrongly removed: %+v", m)
		}
	}
}

// family returns seeded texts with copies, near copies, chains and near misses, shuffled.
func family(w testkit.Writer, originals, words int) (texts []string) {
	for range originals {
		variant := w.Words(words)
		for range 1 + w.IntN(6) {
			texts = append(texts, testkit.Text(variant))
			if edited := w.Edited(variant, w.IntN(3)); w.IntN(2) == 0 {
				variant = edited
			} else {
				texts = append(texts, testkit.Text(edited, w.Words(w.IntN(3))))
			}
		}
	}
	w.Shuffle(len(texts), func(i, j int) { texts[i], texts[j] = texts[j], texts[i] })
	return texts
}

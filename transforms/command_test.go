package transforms

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/direct" //nolint:staticcheck // Its successor opens a port.
	"github.com/apache/beam/sdks/v2/go/pkg/beam/testing/passert"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/transforms/stats"

	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/dedup/search"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/pass/deduplicate"
	"github.com/neardup/neardup/internal/testkit"
	"github.com/neardup/neardup/pipeline"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func numberTexts(texts []string, emit func(int64, string)) {
	for i, text := range texts {
		emit(int64(i), text)
	}
}

func numbered(s beam.Scope, texts []string) beam.PCollection {
	return beam.ParDo(s, numberTexts, beam.Create(s, texts))
}

func execute(t *testing.T, p *beam.Pipeline) beam.PipelineResult {
	result, err := direct.Execute(t.Context(), p)
	must(t, err)
	return result
}

func removalsOfCommand(t *testing.T, texts []string) (removals []Pair) {
	dir := t.TempDir()
	var lines bytes.Buffer
	for _, text := range texts {
		must(t, json.NewEncoder(&lines).Encode(map[string]string{"text": text}))
	}
	must(t, os.WriteFile(dir+"/in.jsonl", lines.Bytes(), 0o600))
	_, err := pipeline.Run(t.Context(), pipeline.Config{Inputs: []string{dir + "/in.jsonl"}, Output: dir + "/out"})
	must(t, err)
	must(t, deduplicate.EachMember(t.Context(), output.EvidencePath(dir+"/out", output.ClustersFolder, 0), func(m deduplicate.Member) {
		if !m.Kept {
			removals = append(removals, Pair{Original: m.Twin.Row, Duplicate: m.Row, Similarity: m.Score})
		}
	}))
	return removals
}

func TestRemovalsAreThoseOfTheCommand(t *testing.T) {
	w := testkit.NewWriter(1)
	texts := testkit.LayeredCrowd(w)
	if kept := len(texts) - len(removalsOfCommand(t, texts)); kept != 5 {
		t.Errorf("the command keeps %d of the crowd", kept)
	}
	for _, shape := range []string{"template", "own parts", "forms", "scans", "variants", "chain"} {
		texts = append(texts, testkit.TextCrowds[shape](w, 200)...)
	}
	want := removalsOfCommand(t, texts)
	work := t.TempDir()
	for _, params := range []Params{{Partitions: 5}, {Partitions: 2, WorkDir: work}} {
		p, s := beam.NewPipelineWithRoot()
		passert.EqualsList(s, beam.DropKey(s, Removals(s, params, numbered(s, texts))), want)
		execute(t, p)
	}
	if runs, err := filepath.Glob(work + "/neardup-*/*"); err != nil || len(runs) == 0 {
		t.Errorf("nothing went through the folder: %v", err)
	}
}

func originalOf(pair Pair) int64 { return pair.Original }

func TestATextIsPairedWithItsBestDuplicatesOnly(t *testing.T) {
	w := testkit.NewWriter(1)
	page := w.Words(200)
	var texts []string
	for range 100 {
		texts = append(texts, testkit.Text(w.Edited(page, 1)))
	}
	p, s := beam.NewPipelineWithRoot()
	pairs := Pairs(s, Params{}, numbered(s, texts))
	passert.Count(s, pairs, "pairs", 64*63/2+(100-64)*64)
	passert.Equals(s, stats.Max(s, beam.ParDo(s, originalOf, pairs)), int64(63))
	execute(t, p)
}

func TestASearchThatIsCutShortIsCounted(t *testing.T) {
	t.Cleanup(func() { limits = dedup.DefaultLimits })
	texts := testkit.TextCrowds["forms"](testkit.NewWriter(1), 300)
	for _, work := range []int64{0, 1 << 30} {
		limits.Search = search.Limits{Work: work}
		p, s := beam.NewPipelineWithRoot()
		Removals(s, Params{}, numbered(s, texts))
		var cutShort int64
		for _, counter := range execute(t, p).Metrics().AllMetrics().Counters() {
			if counter.Namespace() == "neardup" && counter.Name() == "searches_cut_short" {
				cutShort += counter.Result()
			}
		}
		if (cutShort > 0) != (work == 0) {
			t.Errorf("with a limit of %d, %d searches are counted", work, cutShort)
		}
	}
}

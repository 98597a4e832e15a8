package dedup_test

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"slices"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/dedup/search"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/index/sign"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/plan"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/testkit"
	"github.com/neardup/neardup/internal/warning"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeTexts(t *testing.T, texts []string) string {
	var lines bytes.Buffer
	for i, text := range texts {
		must(t, json.NewEncoder(&lines).Encode(map[string]any{"text": text, "constant": 0, "parity": i % 2}))
	}
	path := t.TempDir() + "/texts.jsonl"
	must(t, os.WriteFile(path, lines.Bytes(), 0o600))
	return path
}

// job is texts, of which the first are references, and how the pass is to run on them.
type job struct {
	texts      []string
	references int
	limits     dedup.Limits
	env        engine.Env
	// signedWithin and verifiedWithin are the --within column as the two stages read it.
	signedWithin, verifiedWithin string
}

// run returns the fate of each row, and the names of the stages.
func (j job) run(t *testing.T) (fates []testkit.Fate, stages []string) {
	ctx := t.Context()
	request := plan.Request{
		Inputs: source.Source{Paths: []string{writeTexts(t, j.texts[j.references:])}}, Output: t.TempDir(), SplitBytes: 20 << 10,
		// So few pairs are missed that no seed should meet one.
		Metric: metric.Request{Recall: 1 - 1e-8},
	}
	request.Keep.Rule, request.Within = "first", j.signedWithin
	if j.references > 0 {
		request.Against = source.Source{Use: source.Reference, Paths: []string{writeTexts(t, j.texts[:j.references])}}
	}
	p, err := plan.Make(ctx, request, new(warning.Log))
	must(t, err)
	d := &engine.Driver{
		Env: j.env, InProcess: true,
		Submit: func(ctx context.Context, name string, p *beam.Pipeline) error {
			stages = append(stages, name)
			return runner.Run(ctx, runner.Options{}, name, p)
		},
	}
	d.Env.Work = t.TempDir()
	d.Env.Scratch = d.Env.Work
	signed, err := sign.Run(ctx, d, &p.Index, p.Metric, p.Keep)
	must(t, err)
	x := signed.Index
	x.Files[0].Columns.Within = j.verifiedWithin
	result, err := dedup.Run(ctx, d, x, dedup.Settings{Metric: p.Metric, Limits: j.limits})
	must(t, err)

	for row := range j.texts {
		fates = append(fates, testkit.Fate{Twin: row, Cluster: row})
	}
	for shard := range x.Shards {
		must(t, dedup.Decisions.Read(&engine.Task{Context: ctx, Env: d.Env}, result.Stored, shard, func(d dedup.Decision) {
			fate := &fates[x.Position(d.Doc)]
			fate.Cluster = int(x.Position(d.Cluster))
			if d.Removes() {
				fate.Twin = int(x.Position(d.Twin))
			}
		}))
	}
	return fates, stages
}

func (j job) check(t *testing.T) (stages []string) {
	var sets []testkit.Set
	for _, text := range j.texts {
		sets = append(sets, testkit.NewSet(testkit.Shingles(text, 5, false)))
	}
	want := testkit.AllPairs(len(sets), j.references, func(better, worse int) bool {
		// References may be like each other, and a copy of one is compared with that one alone.
		if original := slices.Index(j.texts, j.texts[worse]); original < j.references {
			return better == original
		}
		return testkit.Jaccard(sets[better], sets[worse]) >= 0.8
	})
	got, stages := j.run(t)
	for row := j.references; row < len(want); row++ {
		if got[row] != want[row] {
			t.Fatalf("row %d has %+v, want %+v", row, got[row], want[row])
		}
	}
	return stages
}

// mixed returns a crowd among copies of some of its rows, and unrelated texts.
func mixed(shape string, count int) []string {
	w := testkit.NewWriter(1)
	texts := testkit.TextCrowds[shape](w, count)
	for range count / 5 {
		texts = append(texts, texts[w.IntN(count/10)], testkit.Text(w.Words(50)))
	}
	w.Shuffle(len(texts), func(i, j int) { texts[i], texts[j] = texts[j], texts[i] })
	return texts
}

// lowLimits send a few hundred rows down the paths of a crowd.
var lowLimits = dedup.Limits{SketchedBucket: 6, Search: search.Limits{PlainRows: 1, CompleteRows: 1 << 20}}

func TestCrowdsGetTheAnswerOfAllPairsInFourStages(t *testing.T) {
	for shape := range testkit.TextCrowds {
		t.Run(shape, func(t *testing.T) {
			stages := job{texts: mixed(shape, 300), limits: dedup.DefaultLimits, env: engine.Env{Workers: 2, Memory: 1 << 30}}.check(t)
			if !slices.Equal(stages, []string{"sign", "buckets", "groups", "verify"}) {
				t.Errorf("ran %v", stages)
			}
		})
	}
}

func TestEveryStepCanBeRepeatedWithLowLimitsAndNoMemory(t *testing.T) {
	contracted := false
	for shape := range testkit.TextCrowds {
		t.Run(shape, func(t *testing.T) {
			env := engine.Env{Workers: 2, Memory: 8 << 10, Audit: true}
			stages := job{texts: mixed(shape, 150), references: 40, limits: lowLimits, env: env}.check(t)
			contracted = contracted || slices.Contains(stages, "contract-1")
		})
	}
	if !contracted {
		t.Error("no graph was large enough to be contracted")
	}
}

// Signing with one value for all rows gives the band keys that a collision of two values would.
func TestRowsOfOneGroupWithDifferentWithinValuesAreNotCompared(t *testing.T) {
	page := testkit.Text(testkit.NewWriter(1).Words(100))
	j := job{texts: []string{page + " a", page + " b", page + " c", page + " d"}, signedWithin: "constant", verifiedWithin: "parity"}
	j.limits, j.env = dedup.DefaultLimits, engine.Env{Workers: 2, Memory: 1 << 30}
	even, odd := testkit.Fate{Twin: 0, Cluster: 0}, testkit.Fate{Twin: 1, Cluster: 1}
	if got, _ := j.run(t); !slices.Equal(got, []testkit.Fate{even, odd, even, odd}) {
		t.Errorf("got %+v", got)
	}
}

package pipeline

import (
	"strings"
	"sync"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/testkit"
)

func init() { register.DoFn2x0[int64, []byte](&tallyFn{}) }

// tally is what has gone into each GroupByKey since the last asCluster.
var tally struct {
	sync.Mutex
	bytesByKey            []map[int64]int
	elements, mostElement int
}

type tallyFn struct{ Collection int }

func (f *tallyFn) ProcessElement(key int64, element []byte) {
	tally.Lock()
	defer tally.Unlock()
	tally.bytesByKey[f.Collection][key] += len(element)
	tally.mostElement = max(tally.mostElement, len(element))
	if shuffle.Decode(element).Kind != shuffle.Foreign {
		tally.elements++
	}
}

// asCluster makes the direct runner's tasks share nothing but files. Unless it is nil, sent gets the bytes of each stage and stream.
func asCluster(config Config, plan shuffle.Plan, manyBundles bool, sent map[string]int64) Config {
	tally.bytesByKey, tally.elements, tally.mostElement = nil, 0, 0
	config.limits.adjust = func(d *engine.Driver) {
		d.InProcess = false
		d.Env.Shuffle = plan
		d.Env.BundleForEachKey = manyBundles
		d.Inspect = func(s beam.Scope, elements beam.PCollection) {
			beam.ParDo0(s, &tallyFn{len(tally.bytesByKey)}, elements)
			tally.bytesByKey = append(tally.bytesByKey, map[int64]int{})
		}
		finished := d.Finished
		d.Finished = func(stage string, result *engine.Result) {
			finished(stage, result)
			for stream, bytes := range result.Sent {
				if sent != nil {
					sent[stage+": "+stream] = bytes
				}
			}
		}
	}
	return config
}

// spreadJob has copies, near copies and unlike rows in every split.
func spreadJob(t *testing.T, originals int) Config {
	w := testkit.NewWriter(1)
	var texts []string
	for range originals {
		words := w.Words(60)
		texts = append(texts, testkit.Text(words), testkit.Text(words), testkit.Text(words, w.Words(1)), testkit.Text(w.Words(60)))
	}
	w.Shuffle(len(texts), func(i, j int) { texts[i], texts[j] = texts[j], texts[i] })
	dir := t.TempDir()
	return Config{Inputs: []string{putCorpus(t, dir+"/in", documents(texts...), 4)}, Output: dir + "/out", limits: limits{splitBytes: 32 << 10, memory: 1 << 20}}
}

func TestEveryShuffleGivesTheSameBytes(t *testing.T) {
	config := spreadJob(t, 300)
	want := undisturbed(t, config)
	for _, plan := range []shuffle.Plan{shuffle.ForSlots(2), shuffle.ForSlots(4000), {Keys: 4, PieceBytes: 64}, {Keys: 16, HasRelay: true, PieceBytes: 2 << 10}} {
		for _, manyBundles := range []bool{false, true} {
			config.Output = t.TempDir()
			mustRun(t, asCluster(config, plan, manyBundles, nil))
			wantSameBytes(t, config.Output, want)
		}
	}
}

// One slot does all here, so what goes into a GroupByKey is all that its bundles emit. Pieces
// are a thousandth of their real size, which makes this corpus stand for several gigabytes.
func TestWhatGoesThroughBeamDoesNotGrowWithTheCorpus(t *testing.T) {
	plan := shuffle.Plan{Keys: 16, PieceBytes: 1 << 10}
	const mostOfElement, mostStreams = 1<<10/4 + 3, 10
	sent := map[string]int64{}
	mustRun(t, asCluster(spreadJob(t, 4000), plan, false, sent))
	if sent["verify: values"] < 50*mostStreams*mostOfElement*int64(plan.Keys) {
		t.Fatalf("too little was shuffled: %v", sent)
	}
	if tally.mostElement > mostOfElement {
		t.Errorf("an element has %d bytes", tally.mostElement)
	}
	for _, bytesByKey := range tally.bytesByKey {
		for key, bytes := range bytesByKey {
			if key >= int64(plan.Keys) || bytes > mostStreams*mostOfElement {
				t.Errorf("key %d got %d bytes", key, bytes)
			}
		}
	}
}

func TestWorkFilesMayBeElsewhere(t *testing.T) {
	config := smallJob(t, t.TempDir())
	config.WorkDir = config.Inputs[0] // where they must not be taken for inputs
	before := listed(t, config.WorkDir)
	interrupt(t, config, "verify")
	if inOutput := listed(t, config.Output); len(inOutput) != 2 || len(listed(t, config.WorkDir)) == len(before) {
		t.Fatalf("the output holds %v", inOutput)
	}
	other := config
	other.Threshold = 0.9
	wantUsageError(t, other, "--overwrite")
	other.Threshold, other.Output = 0, t.TempDir()
	mustRun(t, other)
	if _, notices := runWithNotices(t, config); strings.Count(notices, "is reused") != 3 {
		t.Errorf("got %s", notices)
	}
	wantSameBytes(t, config.Output, other.Output)
	if after := listed(t, config.WorkDir); len(after) != len(before) {
		t.Errorf("%v are left", after)
	}
	config.WorkDir = config.Output + "/work"
	wantUsageError(t, config, "--work-dir", "inside the output")
}

func TestMistakesInLocationsAreReported(t *testing.T) {
	config := smallJob(t, t.TempDir())
	config.WorkDir = t.TempDir()
	interrupt(t, config, "verify")
	earlier := config.WorkDir
	config.WorkDir = "s3:/bucket/work"
	wantUsageError(t, config, "lacks a slash")
	config.WorkDir = ""
	config.StoreEndpoints = map[string]string{"s3://misspelt": "https://host.invalid"}
	if _, notices := runWithNotices(t, config); !strings.Contains(notices, "left its work in "+earlier) || !strings.Contains(notices, "s3://misspelt") {
		t.Errorf("got %s", notices)
	}
}

package transforms_test

import (
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/testing/passert"

	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/testkit"
	"github.com/neardup/neardup/transforms"
)

type document struct {
	ID   int64
	Text string
}

func keyed(d document) (int64, string) { return d.ID, d.Text }

func create(s beam.Scope, documents ...document) beam.PCollection {
	return beam.ParDo(s, keyed, beam.CreateList(s, documents))
}

func TestAChainKeepsItsFarEnd(t *testing.T) {
	// Neighbours share 86 of 106 shingles, and the ends 76 of 116.
	words := testkit.NewWriter(1).Words(120)
	const alike = 86.0 / 106
	for _, partitions := range []int{1, 7} {
		p, s := beam.NewPipelineWithRoot()
		texts := create(s, document{7, testkit.Text(words[20:])}, document{-5, testkit.Text(words[:100])},
			document{0, testkit.Text(words[10:110])}, document{9, "unlike the others"})
		params := transforms.Params{Recall: 0.9999, Partitions: partitions}
		passert.Equals(s, transforms.Pairs(s, params, texts), transforms.Pair{Original: -5, Duplicate: 0, Similarity: alike},
			transforms.Pair{Original: 0, Duplicate: 7, Similarity: alike})
		passert.Equals(s, beam.DropKey(s, transforms.Removals(s, params, texts)), transforms.Pair{Original: -5, Duplicate: 0, Similarity: alike})
		if err := runner.Run(t.Context(), runner.Options{}, "test", p); err != nil {
			t.Fatal(err)
		}
	}
}

func TestATextMayStartWithTheMarkerOfFields(t *testing.T) {
	const marker = "\xff\x00fields"
	p, s := beam.NewPipelineWithRoot()
	texts := create(s, document{1, marker + " owl"}, document{2, marker + " Owl"}, document{3, marker}, document{4, ""}, document{5, "owl"})
	passert.Equals(s, beam.DropKey(s, transforms.Removals(s, transforms.Params{}, texts)), transforms.Pair{Original: 1, Duplicate: 2, Similarity: 1})
	if err := runner.Run(t.Context(), runner.Options{}, "test", p); err != nil {
		t.Fatal(err)
	}
}

func TestARepeatedIDIsAnError(t *testing.T) {
	p, s := beam.NewPipelineWithRoot()
	transforms.Pairs(s, transforms.Params{}, create(s, document{3, "one"}, document{3, "two"}))
	if err := runner.Run(t.Context(), runner.Options{}, "test", p); err == nil || !strings.Contains(err.Error(), "two texts have the id 3") {
		t.Errorf("got %v", err)
	}
}

func TestBadParamsPanicWhileTheGraphIsBuilt(t *testing.T) {
	defer func() {
		if err, ok := recover().(error); !ok || !strings.Contains(err.Error(), "threshold") {
			t.Errorf("got %v", err)
		}
	}()
	_, s := beam.NewPipelineWithRoot()
	transforms.Pairs(s, transforms.Params{Threshold: 2}, create(s, document{}))
}

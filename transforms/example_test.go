package transforms_test

import (
	"context"
	"fmt"
	"log"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/direct" //nolint:staticcheck // Its successor opens a port.

	"github.com/neardup/neardup/shingle"
	"github.com/neardup/neardup/transforms"
)

func init() {
	register.Function2x0(notices)
	register.Function1x0(printPair)
	register.Function3x0(printIfKept)
	register.Emitter2[int64, string]()
	register.Iter1[string]()
	register.Iter1[transforms.Pair]()
}

func notices(_ []byte, emit func(int64, string)) {
	emit(1, "The ferry leaves the north pier at nine every morning.")
	emit(2, "the ferry leaves the north pier at nine every morning, Sundays too")
}

func printPair(pair transforms.Pair) { fmt.Printf("%+v\n", pair) }

func ExamplePairs() {
	p, s := beam.NewPipelineWithRoot()
	texts := beam.ParDo(s, notices, beam.Impulse(s))
	pairs := transforms.Pairs(s, transforms.Params{Threshold: 0.7}, texts)
	beam.ParDo0(s, printPair, pairs)
	if _, err := direct.Execute(context.Background(), p); err != nil {
		log.Fatal(err)
	}
	// Output: {Original:1 Duplicate:2 Similarity:0.75}
}

func printIfKept(id int64, texts func(*string) bool, removals func(*transforms.Pair) bool) {
	var text string
	if texts(&text) && !removals(new(transforms.Pair)) {
		fmt.Println(id, text)
	}
}

func ExampleRemovals() {
	p, s := beam.NewPipelineWithRoot()
	texts := beam.ParDo(s, notices, beam.Impulse(s))
	removals := transforms.Removals(s, transforms.Params{Shingles: shingle.Options{N: 2}}, texts)
	beam.ParDo0(s, printIfKept, beam.CoGroupByKey(s, texts, removals))
	if _, err := direct.Execute(context.Background(), p); err != nil {
		log.Fatal(err)
	}
	// Output: 1 The ferry leaves the north pier at nine every morning.
}

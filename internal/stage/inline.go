package stage

import (
	"errors"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/metric"
)

func init() {
	engine.Register(&seatAllStep{}, &supplyStep{})
	register.DoFn2x2[int64, string, int64, []byte](&packFn{})
}

// Inline runs the steps of Pairs and Verify inside someone else's pipeline, where
// there are no work files and no second round. It takes KV<int64, string> of id and
// text, in which a lower id is the better row, and returns blocks for EdgesIn.
func Inline(g *engine.Graph, s beam.Scope, spec metric.Spec, partitions int, texts beam.PCollection) beam.PCollection {
	packed := beam.ParDo(s, &packFn{Partitions: partitions}, texts)
	seated := g.Apply(&seatAllStep{measured: measured{Spec: spec}, Partitions: partitions}, packed)
	linked := g.Apply(&linkStep{measured: measured{Spec: spec}, Round: 1, Partitions: partitions}, signedSeats.Of(seated))
	distinct := g.Apply(&distinctStep{Round: 1}, pairs.Of(linked))
	routed := g.Apply(&routeStep{Partitions: partitions, ValuePartitions: partitions}, pairs.Of(distinct))
	supplied := g.Apply(&supplyStep{}, packed, requests.Of(routed))
	return edges.Of(g.Apply(&verifyStep{measured: measured{Spec: spec}}, pairs.Of(routed), values.Of(supplied)))
}

// EdgesIn returns the edges in a block that Inline emitted.
func EdgesIn(block []byte) []Edge { return edges.Unpack(block) }

// InlineResolve applies the removal rule to the edges from Inline, all on one
// worker, and returns blocks for VerdictsIn.
func InlineResolve(g *engine.Graph, spec metric.Spec, found beam.PCollection) beam.PCollection {
	gathered := g.Apply(&byWorseStep{Partitions: 1}, found)
	return verdicts.Of(g.Apply(&resolveStep{Spec: spec, InPlace: true}, edges.Of(gathered)))
}

// VerdictsIn returns the verdicts in a block that InlineResolve emitted.
func VerdictsIn(block []byte) []Verdict { return verdicts.Unpack(block) }

// IDOf returns the id from which Inline made a Doc. Flipping the sign keeps the order.
func IDOf(doc job.Doc) int64 { return int64(doc ^ 1<<63) }

type packFn struct{ Partitions int }

func (f *packFn) ProcessElement(id int64, text string) (int64, []byte) {
	doc := job.Doc(id) ^ 1<<63
	return int64(record.Partition(doc, f.Partitions)), values.TailedBlock(member{Doc: doc}, []byte(text))
}

// seatAllStep seats every value in each of its buckets, be it alone there or not.
type seatAllStep struct {
	measured
	Partitions int
}

func (s *seatAllStep) Run(t *engine.Task) error {
	if err := s.loadMetric(); err != nil {
		return err
	}
	signer, signature := s.metric.NewSigner(), make([]byte, s.metric.SignatureSize())
	seen := map[job.Doc]bool{}
	var bandKeys []uint64
	for value := range values.TakeTailed(t) {
		doc := value.Head.Doc
		if seen[doc] {
			return fmt.Errorf("two texts have the id %d; give each its own", IDOf(doc))
		}
		seen[doc] = true
		if _, err := signer.Sign(signature, value.Tail); errors.Is(err, metric.ErrMatchesNothing) {
			continue
		} else if err != nil {
			return err
		}
		bandKeys = s.metric.Keys(bandKeys[:0], signature)
		for _, key := range bandKeys {
			signedSeats.PutTailed(t, record.Partition(key, s.Partitions), signedSeat{seat: seat{Bucket: key, Doc: doc, Open: open}}, signature)
		}
	}
	return nil
}

// supplyStep answers requests from values that are in the shuffle.
type supplyStep struct{}

func (*supplyStep) Run(t *engine.Task) error {
	homes := map[job.Doc][]int{}
	for _, r := range distinctRequests(requests.Take(t)) {
		homes[r.Doc] = append(homes[r.Doc], r.Partition)
	}
	for value := range values.TakeTailed(t) {
		for _, home := range homes[value.Head.Doc] {
			values.PutTailed(t, home, *value.Head, value.Tail)
		}
	}
	return nil
}

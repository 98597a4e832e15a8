package write_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/parquet-go/parquet-go"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/index/sign"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/output/write"
	"github.com/neardup/neardup/internal/pass"
	"github.com/neardup/neardup/internal/plan"
	"github.com/neardup/neardup/internal/report"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/testkit"
	"github.com/neardup/neardup/internal/warning"
)

func init() { engine.Register(&findStep{}, &listStep{}) }

// dropPass removes the rows whose id is "drop", and lists them in dropped/. It handles one shard.
type dropPass struct{ found change.Set }

type dropped struct{ Row int64 }

func (*dropPass) Identity() plan.Part { return plan.Part{Folder: "dropped"} }

func (p *dropPass) Run(ctx context.Context, d *engine.Driver, signed sign.Result) (change.Set, error) {
	step := &findStep{testkit.Must(engine.Share(ctx, d, signed.Index))}
	result := testkit.Must(d.Stage(ctx, "drop", func(g *engine.Graph) { g.Store("found", 1, change.Stream.Of(g.Apply(step, g.Tasks(0, 1)))) }))
	p.found = change.Set{Dataset: result.Datasets["found"], Count: result.Counts["found"]}
	return p.found, nil
}

func (p *dropPass) Evidence() write.Evidence {
	return write.Evidence{Folder: p.Identity().Folder, Rows: p.found.Count, AddSteps: func(g *engine.Graph, to write.EvidenceFolder) {
		g.Apply(&listStep{to}, change.Stream.Load(g, p.found.Dataset))
	}}
}

func (*dropPass) Summarize(context.Context, *pass.Outcome) (_ report.Part, _ error) { return }

type findStep struct{ Index engine.Shared[index.Index] }

func (s *findStep) Run(t *engine.Task) error {
	return new(index.Reader).Each(t.Context, s.Index.Get(t), t.Partition, index.WithoutSignatures, func(d *index.Document) error {
		if string(d.ID) == "drop" {
			change.Stream.Put(t, t.Partition, change.Change{Doc: d.Doc})
			t.Count("found", 1)
		}
		return nil
	})
}

type listStep struct{ To write.EvidenceFolder }

func (s *listStep) Run(t *engine.Task) error {
	return s.To.Write(t, parquet.SchemaOf(dropped{}), func(x *index.Index, w *output.RowWriter) (err error) {
		for c := range change.Stream.Sorted(t, nil).All() {
			err = errors.Join(err, w.Write([]parquet.Value{parquet.Int64Value(x.Position(c.Doc))}, 0))
		}
		return err
	})
}

func TestTheWriterNeedsNoKnowledgeOfAPass(t *testing.T) {
	ctx, dir, toy := t.Context(), t.TempDir(), pass.Pass(new(dropPass))
	request := plan.Request{Inputs: source.Source{Paths: []string{"testdata/rows.csv"}}, Output: dir, Keep: corpus.Keep{Rule: "first"}}
	p := testkit.Must(plan.Make(ctx, request, new(warning.Log)))
	d := &engine.Driver{Env: engine.Env{Work: t.TempDir(), Workers: 1, Memory: 1 << 30}, InProcess: true}
	d.Submit = func(ctx context.Context, name string, p *beam.Pipeline) error {
		return runner.Run(ctx, runner.Options{}, name, p)
	}
	signed := testkit.Must(sign.Run(ctx, d, &p.Index, p.Metric, p.Keep))
	changes := []change.Set{testkit.Must(toy.Run(ctx, d, signed))}
	to := write.Destination{Dir: dir, Metric: p.Metric, Folders: []string{"data", "removed"}, Evidence: []write.Evidence{toy.Evidence()}}
	manifest := testkit.Must(write.Run(ctx, d, signed.Index, changes, to)).Manifest

	got := fmt.Sprintf("%q %q %v %v %+v", testkit.Must(os.ReadFile(dir+"/data/rows.csv")), testkit.Must(os.ReadFile(dir+"/removed/rows.csv")),
		testkit.Must(parquet.ReadFile[dropped](dir+"/dropped/part-00000.parquet")), manifest.Evidence, manifest.Total())
	const want = `"id,text\na,owl\nb,owl\n" "id,text\ndrop,lark\ndrop,wren\n" [{1} {3}] map[dropped:1] {Documents:4 Kept:2 Bytes:14 KeptBytes:6}`
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

package components

import (
	"bytes"
	"context"
	"errors"
	"math"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/testkit"
)

// label distributes links over many partitions, and applies the whole algorithm to them.
func label(t rapid.TB, work string, links []Link, limit int64) (labels map[uint64]uint64, rounds int) {
	ctx := context.Background()
	d := &engine.Driver{
		Env:       engine.Env{Work: work, Workers: 2, Scratch: work, Memory: 40 << 20, Audit: len(links) < 1000},
		InProcess: true,
		Submit: func(ctx context.Context, name string, p *beam.Pipeline) error {
			return runner.Run(ctx, runner.Options{}, name, p)
		},
	}
	input := engine.Dataset{Folder: "input", End: min(len(links)/8+1, 64), Filled: map[string]engine.Bitset{"graph links": bytes.Repeat([]byte{0xff}, 8)}}
	for i := range input.End {
		part := links[i*len(links)/input.End : (i+1)*len(links)/input.End]
		w := testkit.Must(workfile.Create(ctx, input.File(d.Env, i), storage.CreateOptions{}))
		if err := errors.Join(w.Write([]byte("graph links"), record.Bytes(part)), w.Commit()); err != nil {
			t.Fatal(err)
		}
	}
	graph := testkit.Must(Contract(ctx, d, "contract", int64(len(links)), limit, input))
	result := testkit.Must(d.Stage(ctx, "label", func(g *engine.Graph) { g.Store("labels", 5, graph.Label(g, 5)) }))
	answer := result.Datasets["labels"]
	labels = map[uint64]uint64{}
	for partition := range answer.End {
		err := Labels.Read(&engine.Task{Context: ctx, Env: d.Env}, answer, partition, func(l Link) {
			if _, repeated := labels[l.A]; repeated || record.Partition(l.A, answer.End) != partition {
				t.Errorf("node %d is repeated, or in the wrong partition", l.A)
			}
			labels[l.A] = l.B
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return labels, len(graph.renames)
}

func checkAgainstPlainUnionFind(t rapid.TB, links []Link, labels map[uint64]uint64) {
	parents := map[uint64]uint64{}
	root := func(node uint64) uint64 {
		for parents[node] != node {
			parents[node] = parents[parents[node]]
			node = parents[node]
		}
		return node
	}
	for _, link := range links {
		parents[link.A], parents[link.B] = link.A, link.B
	}
	for _, link := range links {
		parents[root(link.A)] = root(link.B)
	}
	if len(labels) != len(parents) {
		t.Fatalf("%d of %d nodes have a label", len(labels), len(parents))
	}
	rootOf := map[uint64]uint64{}
	for node, label := range labels {
		if known, seen := rootOf[label]; seen && known != root(node) || label != labels[root(node)] {
			t.Fatalf("node %d has the wrong label", node)
		}
		rootOf[label] = root(node)
	}
}

func TestRandomGraphs(t *testing.T) {
	testkit.Check(t, func(rt *rapid.T) {
		w, nodes := testkit.NewWriter(rapid.Uint64().Draw(rt, "seed")), rapid.Uint64Range(2, 150).Draw(rt, "nodes")
		links := make([]Link, rapid.IntRange(0, 80).Draw(rt, "links"))
		for i := range links {
			a := w.Uint64N(nodes)
			links[i] = Link{a, (a + 1 + w.Uint64N(nodes-1)) % nodes}
		}
		labels, _ := label(rt, t.TempDir(), links, rapid.Int64Range(5, 40).Draw(rt, "limit"))
		checkAgainstPlainUnionFind(rt, links, labels)
	})
}

func TestAMillionNodesTakeFewRounds(t *testing.T) {
	nodes, limit := 1_000_000, 20_000
	if testing.Short() {
		nodes, limit = nodes/20, limit/20
	}
	w := testkit.NewWriter(1)
	names := w.Perm(nodes)
	for shape, neighbour := range map[string]func(int) int{"chain": func(i int) int { return i }, "star": func(int) int { return 0 }} {
		t.Run(shape, func(t *testing.T) {
			links := make([]Link, nodes-1)
			for i, at := range w.Perm(len(links)) {
				links[at] = Link{uint64(names[neighbour(i)]), uint64(names[i+1])}
			}
			labels, rounds := label(t, t.TempDir(), links, int64(limit))
			checkAgainstPlainUnionFind(t, links, labels)
			if t.Logf("%d rounds", rounds); rounds < 1 || float64(rounds) > 2*math.Log2(float64(nodes/limit)) {
				t.Error("want a logarithmic number of rounds")
			}
		})
	}
}

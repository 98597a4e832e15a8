// Package components finds connected components without needing one large machine.
//
// While the graph is too large for one worker, a round contracts it: each node
// takes the name of its neighbour of lowest random priority, and a union-find in
// each partition reduces what is left to a forest. A round removes a constant
// share of the nodes on average, so the rounds are logarithmic in number. One
// worker then finishes, and the names are carried back through the rounds.
package components

import (
	"context"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/numeric/portable"
)

// Link joins two nodes. As a label, it says that A belongs to the component named B.
type Link struct{ A, B uint64 }

var (
	// Links are the graph's edges, in any partitions.
	Links = engine.NewStream[Link]("graph links")
	// Labels are the answer.
	Labels = engine.NewStream[Link]("labels")
	// In renamed, A is the new name of B. In halfRenamed, B is a new name and A is not.
	renamed     = engine.NewStream[Link]("renamed")
	halfRenamed = engine.NewStream[Link]("half renamed")
)

const (
	linkCount = "links"
	// mostRounds is far beyond what 2^64 nodes need.
	mostRounds = 200
)

// Graph is a graph that is small enough for one worker, and the way back from it.
type Graph struct {
	links   func(*engine.Graph) beam.PCollection
	renames []engine.Dataset
}

// Whole returns the graph of some blocks of Links, as it is.
func Whole(links beam.PCollection) Graph {
	return Graph{links: func(*engine.Graph) beam.PCollection { return links }}
}

// Contract takes a dataset of so many Links. It runs rounds, as stages named after
// name, until at most limit links are left.
func Contract(ctx context.Context, d *engine.Driver, name string, links engine.Dataset, count, limit int64) (Graph, error) {
	var renames []engine.Dataset
	for round := 1; count > limit; round++ {
		if round > mostRounds {
			return Graph{}, fmt.Errorf("connected components did not converge in %d rounds: %d links are left", mostRounds, count)
		}
		result, err := d.Stage(ctx, fmt.Sprintf("%s-%d", name, round), func(g *engine.Graph) {
			const bytesPerLink = 96 // both directions, and a map of their nodes
			contract(g, Links.Load(g, links), round, max(g.Partitions(count*bytesPerLink), int(min(count/max(limit, 1), 256))))
		})
		if err != nil {
			return Graph{}, err
		}
		count = result.Counts[linkCount]
		links = result.Datasets["round"]
		renames = append(renames, links)
	}
	return Graph{links: func(g *engine.Graph) beam.PCollection { return Links.Load(g, links) }, renames: renames}, nil
}

func contract(g *engine.Graph, links beam.PCollection, round, partitions int) {
	adjacent := g.Apply(&spreadStep{Partitions: partitions}, links)
	chosen := g.Apply(&chooseStep{Partitions: partitions, Salt: portable.Mix(uint64(round))}, Links.Of(adjacent))
	contracted := g.Apply(&renameStep{Partitions: partitions}, Labels.Of(chosen), halfRenamed.Of(chosen))
	left := g.Apply(&compactStep{}, Links.Of(contracted))
	g.Store("round", partitions, renamed.Of(chosen), Links.Of(left))
}

// Label adds the transforms that emit Labels for each node that is linked to another,
// to record.Partition(node, partitions). Labels are equal exactly within a component.
func (c Graph) Label(g *engine.Graph, partitions int) beam.PCollection {
	counts := []int{partitions}
	for _, renames := range c.renames {
		counts = append(counts, renames.End)
	}
	gathered := g.Apply(&spreadStep{Partitions: 1}, c.links(g))
	labels := Labels.Of(g.Apply(&finishStep{Partitions: counts[len(c.renames)]}, Links.Of(gathered)))
	for round := len(c.renames) - 1; round >= 0; round-- {
		labels = Labels.Of(g.Apply(&unwindStep{Partitions: counts[round]}, labels, renamed.Load(g, c.renames[round])))
	}
	return labels
}

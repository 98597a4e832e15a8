// Package components finds the connected components of a graph that may be too large for one machine.
//
// A node is a number, a link is an edge, and a node's label identifies its component. While the graph is too large for
// one worker, a round contracts it: each node is renamed after whichever of itself and its neighbours has the lowest
// random priority, and a union-find in each partition reduces the remaining links to a forest. On average a round
// removes a constant share of the nodes, so the number of rounds is logarithmic. One worker then labels the small
// graph, and the labels are carried back through the renamings.
package components

import (
	"context"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/numeric/portable"
)

// Link joins two nodes. In the Labels stream, it means that node A has the label B.
type Link struct{ A, B uint64 }

var (
	// Links are the graph's edges, in any partitions.
	Links = engine.NewStream[Link]("graph links")
	// Labels holds one Link for each node, with its label.
	Labels = engine.NewStream[Link]("labels")
	// In renamed, A is the new name of B. halfRenamed holds links of which B has been renamed and A not yet.
	renamed     = engine.NewStream[Link]("renamed")
	halfRenamed = engine.NewStream[Link]("half renamed")
)

const (
	linkCount = "links"
	// maxRounds is far more than a graph of 2^64 nodes needs.
	maxRounds = 200
)

// Graph is a graph that is small enough for one worker, with the renamings that lead back to the original nodes.
type Graph struct {
	links   func(*engine.Graph) []beam.PCollection
	renames []engine.Dataset
}

// Whole returns the Graph of a collection of Links, without contracting it.
func Whole(links beam.PCollection) Graph {
	return Graph{links: func(*engine.Graph) []beam.PCollection { return []beam.PCollection{links} }}
}

// Contract contracts some datasets of count Links until at most limit are left. Round N is a stage called name-N.
func Contract(ctx context.Context, d *engine.Driver, name string, count, limit int64, datasets ...engine.Dataset) (Graph, error) {
	links := func(g *engine.Graph) (all []beam.PCollection) {
		for _, dataset := range datasets {
			all = append(all, Links.Load(g, dataset))
		}
		return all
	}
	var renames []engine.Dataset
	for round := 1; count > limit; round++ {
		if round > maxRounds {
			return Graph{}, fmt.Errorf("connected components did not converge in %d rounds: %d links are left", maxRounds, count)
		}
		result, err := d.Stage(ctx, fmt.Sprintf("%s-%d", name, round), func(g *engine.Graph) {
			const bytesPerLink = 96 // both directions, and a map of their nodes
			contract(g, links(g), round, max(g.Partitions(count*bytesPerLink), int(min(count/max(limit, 1), 256))))
		})
		if err != nil {
			return Graph{}, err
		}
		count = result.Counts[linkCount]
		datasets = []engine.Dataset{result.Datasets["round"]}
		renames = append(renames, datasets[0])
	}
	return Graph{links: links, renames: renames}, nil
}

func contract(g *engine.Graph, links []beam.PCollection, round, partitions int) {
	adjacent := g.Apply(&spreadStep{Partitions: partitions}, links...)
	chosen := g.Apply(&chooseStep{Partitions: partitions, Salt: portable.Mix(uint64(round))}, Links.Of(adjacent))
	contracted := g.Apply(&renameStep{Partitions: partitions}, Labels.Of(chosen), halfRenamed.Of(chosen))
	left := g.Apply(&compactStep{}, Links.Of(contracted))
	g.Store("round", partitions, renamed.Of(chosen), Links.Of(left))
}

// Label adds the transforms that emit a label for each node that is linked to another, to the partition
// record.Partition(node, partitions). Two nodes have the same label if and only if they are in the same component.
func (c Graph) Label(g *engine.Graph, partitions int) beam.PCollection {
	counts := []int{partitions}
	for _, renames := range c.renames {
		counts = append(counts, renames.End)
	}
	gathered := g.Apply(&spreadStep{Partitions: 1, IsOneWay: true}, c.links(g)...)
	labels := Labels.Of(g.Apply(&finishStep{Partitions: counts[len(c.renames)]}, Links.Of(gathered)))
	for round := len(c.renames) - 1; round >= 0; round-- {
		labels = Labels.Of(g.Apply(&unwindStep{Partitions: counts[round]}, labels, renamed.Load(g, c.renames[round])))
	}
	return labels
}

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

// The lanes of this package, from 40 up.
const (
	// Links is the lane of the graph's edges, in any partitions.
	Links engine.Lane[Link] = 40 + iota
	// Labels is the lane of the answer.
	Labels
	renamed // A is the new name of B
	halfRenamed
)

const (
	linkCount = "links"
	// mostRounds is far beyond what 2^64 nodes need.
	mostRounds = 200
)

// Source adds the transforms that emit the graph in the lane Links.
type Source func(*engine.Graph) beam.PCollection

// Contracted is a graph that is small enough for one worker, and the way back from it.
type Contracted struct {
	links   Source
	renames []engine.Dataset
}

// Rounds returns how many rounds the contraction took.
func (c Contracted) Rounds() int { return len(c.renames) }

// Contract runs rounds, as stages named after name, until at most limit of the count links are left.
func Contract(ctx context.Context, d *engine.Driver, name string, links Source, count, limit int64) (Contracted, error) {
	c := Contracted{links: links}
	for round := 1; count > limit; round++ {
		if round > mostRounds {
			return c, fmt.Errorf("connected components did not converge in %d rounds: %d links are left", mostRounds, count)
		}
		result, err := d.Stage(ctx, fmt.Sprintf("%s-%d", name, round), func(g *engine.Graph) {
			const bytesPerLink = 96 // both directions, and a map of their nodes
			contract(g, c.links(g), round, max(g.Partitions(count*bytesPerLink), int(min(count/max(limit, 1), 256))))
		})
		if err != nil {
			return c, err
		}
		count = result.Counts[linkCount]
		c.renames = append(c.renames, result.Datasets["renames"])
		c.links = func(g *engine.Graph) beam.PCollection { return Links.Load(g, result.Datasets["links"]) }
	}
	return c, nil
}

func contract(g *engine.Graph, links beam.PCollection, round, partitions int) {
	adjacent := g.Apply(&spreadStep{Partitions: partitions}, links)
	chosen := g.Apply(&chooseStep{Partitions: partitions, Salt: portable.Mix(uint64(round))}, Links.Of(adjacent))
	renamed.Store(g, "renames", partitions, chosen)
	contracted := g.Apply(&renameStep{Partitions: partitions}, Labels.Of(chosen), halfRenamed.Of(chosen))
	left := g.Dataset("links", 0, partitions)
	g.Apply(&compactStep{To: left}, Links.Of(contracted), left.Tasks(g))
}

// Label adds the transforms that emit a label for each node, in the lane Labels,
// to record.Partition(node, partitions). Labels are equal exactly within a component.
func (c Contracted) Label(g *engine.Graph, partitions int) beam.PCollection {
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

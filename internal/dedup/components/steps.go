package components

import (
	"iter"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/numeric/portable"
)

func init() {
	engine.Register(&spreadStep{}, &chooseStep{}, &renameStep{}, &compactStep{}, &finishStep{}, &unwindStep{})
}

// stars yields a link from each node to the smallest node of its component.
func stars(forest *Forest, links []Link) iter.Seq[Link] {
	forest.Reset()
	for _, link := range links {
		forest.Union(forest.Number(link.A), forest.Number(link.B))
	}
	return func(yield func(Link) bool) {
		for number, node := range forest.Nodes {
			if !yield(Link{node, forest.Nodes[forest.Root(int32(number))]}) {
				return
			}
		}
	}
}

// Names maps nodes to their labels.
type Names map[uint64]uint64

// Lookup returns the labels as a map.
func Lookup(labels []Link) Names {
	names := make(Names, len(labels))
	for _, label := range labels {
		names[label.A] = label.B
	}
	return names
}

// Of returns a node's label. A node that is linked to no other is its own label.
func (n Names) Of(node uint64) uint64 {
	if label, linked := n[node]; linked {
		return label
	}
	return node
}

// spreadStep reduces a partition to a forest, and sends each link to the partitions of both its ends.
type spreadStep struct {
	Partitions int
	// IsOneWay sends it only to that of the first.
	IsOneWay bool
	forest   Forest
}

func (s *spreadStep) Run(t *engine.Task) error {
	for link := range stars(&s.forest, Links.Take(t)) {
		if link.A == link.B {
			continue
		}
		Links.Put(t, record.Partition(link.A, s.Partitions), link)
		if !s.IsOneWay {
			Links.Put(t, record.Partition(link.B, s.Partitions), Link{link.B, link.A})
		}
	}
	return nil
}

// chooseStep gives each node its new name, and renames one end of each link.
type chooseStep struct {
	Partitions int
	Salt       uint64
	grouper    record.Grouper[Link]
}

func (s *chooseStep) Run(t *engine.Task) error {
	for neighbours := range s.grouper.Groups(Links.Take(t)) {
		node := neighbours[0].A
		name := node
		for _, link := range neighbours {
			if portable.Mix(link.B^s.Salt) < portable.Mix(name^s.Salt) {
				name = link.B
			}
		}
		Labels.Put(t, t.Partition, Link{node, name})
		renamed.Put(t, record.Partition(name, s.Partitions), Link{name, node})
		for _, link := range neighbours {
			if node < link.B {
				halfRenamed.Put(t, record.Partition(link.B, s.Partitions), Link{link.B, name})
			}
		}
	}
	return nil
}

// renameStep renames the other end, and drops the links that have become loops.
type renameStep struct {
	Partitions int
}

func (s *renameStep) Run(t *engine.Task) error {
	names := Lookup(Labels.Take(t))
	for _, link := range halfRenamed.Take(t) {
		if name := names[link.A]; name != link.B {
			Links.Put(t, record.Partition(min(name, link.B), s.Partitions), Link{name, link.B})
		}
	}
	return nil
}

// compactStep reduces a partition to a forest.
type compactStep struct{ forest Forest }

func (s *compactStep) Run(t *engine.Task) error {
	count := 0
	for link := range stars(&s.forest, Links.Take(t)) {
		if link.A != link.B {
			Links.Put(t, t.Partition, link)
			count++
		}
	}
	t.Count(linkCount, count)
	return nil
}

// finishStep labels a whole graph.
type finishStep struct{ Partitions int }

func (s *finishStep) Run(t *engine.Task) error {
	for label := range stars(new(Forest), Links.Take(t)) {
		Labels.Put(t, record.Partition(label.A, s.Partitions), label)
	}
	return nil
}

// unwindStep undoes the renaming of one round: it gives each node the label of its new name.
type unwindStep struct {
	Partitions int
}

func (s *unwindStep) Run(t *engine.Task) error {
	labels := Lookup(Labels.Take(t))
	for _, rename := range renamed.Take(t) {
		Labels.Put(t, record.Partition(rename.B, s.Partitions), Link{rename.B, labels.Of(rename.A)})
	}
	return nil
}

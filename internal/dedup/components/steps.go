package components

import (
	"iter"

	"github.com/neardup/neardup/internal/dedup/unionfind"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/numeric/portable"
)

func init() {
	engine.Register(&spreadStep{}, &chooseStep{}, &renameStep{}, &compactStep{}, &finishStep{}, &unwindStep{})
}

// stars yields each node of the links with the least node of its component.
func stars(forest *unionfind.Forest, links []Link) iter.Seq[Link] {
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

// Lookup loads labels into a map from node to name, reusing the map.
func Lookup(names *map[uint64]uint64, labels []Link) map[uint64]uint64 {
	if clear(*names); *names == nil {
		*names = make(map[uint64]uint64, len(labels))
	}
	for _, label := range labels {
		(*names)[label.A] = label.B
	}
	return *names
}

// spreadStep reduces a partition to a forest, and sends each link to the partitions of both its ends.
type spreadStep struct {
	Partitions int
	forest     unionfind.Forest
}

func (s *spreadStep) Run(t *engine.Task) error {
	for link := range stars(&s.forest, Links.Take(t)) {
		if link.A != link.B {
			Links.Put(t, record.Partition(link.A, s.Partitions), link)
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
	names      map[uint64]uint64
}

func (s *renameStep) Run(t *engine.Task) error {
	names := Lookup(&s.names, Labels.Take(t))
	for _, link := range halfRenamed.Take(t) {
		if name := names[link.A]; name != link.B {
			Links.Put(t, record.Partition(min(name, link.B), s.Partitions), Link{name, link.B})
		}
	}
	return nil
}

// compactStep stores a partition as a forest.
type compactStep struct {
	To     engine.Dataset
	forest unionfind.Forest
}

func (s *compactStep) Run(t *engine.Task) error {
	links := Links.Take(t)
	forest := links[:0] // a forest has no more links than its graph
	for link := range stars(&s.forest, links) {
		if link.A != link.B {
			forest = append(forest, link)
		}
	}
	t.Count(linkCount, len(forest))
	return Links.Save(t, s.To, forest)
}

// finishStep labels a whole graph.
type finishStep struct{ Partitions int }

func (s *finishStep) Run(t *engine.Task) error {
	for label := range stars(new(unionfind.Forest), Links.Take(t)) {
		Labels.Put(t, record.Partition(label.A, s.Partitions), label)
	}
	return nil
}

// unwindStep turns the labels of one round's new names into labels of its nodes.
type unwindStep struct {
	Partitions int
	labels     map[uint64]uint64
}

func (s *unwindStep) Run(t *engine.Task) error {
	labels := Lookup(&s.labels, Labels.Take(t))
	for _, rename := range renamed.Take(t) {
		label, linked := labels[rename.A]
		if !linked { // the whole component took this name
			label = rename.A
		}
		Labels.Put(t, record.Partition(rename.B, s.Partitions), Link{rename.B, label})
	}
	return nil
}

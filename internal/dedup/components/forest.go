package components

import (
	"slices"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// Forest is an in-memory union-find. It numbers nodes from 0 in the order in which it meets them. The zero value is
// empty and ready to use.
type Forest struct {
	// Nodes holds the node that each number stands for.
	Nodes   []uint64
	parents []int32
	// slots is an open-addressed table of numbers plus 1. It is several times faster than a map, and one task may have to join millions of links.
	slots []int32
}

// Reset empties the forest and keeps its memory.
func (f *Forest) Reset() {
	f.slots = f.slots[:0]
	f.Nodes = f.Nodes[:0]
	f.parents = f.parents[:0]
}

// Number returns the number of a node, adding it if it is new.
func (f *Forest) Number(node uint64) int32 {
	if 2*len(f.Nodes) >= len(f.slots) {
		f.resize(max(4*len(f.slots), 64))
	}
	slot := f.slotOf(node)
	if *slot == 0 {
		f.parents = append(f.parents, int32(len(f.Nodes)))
		f.Nodes = append(f.Nodes, node)
		*slot = int32(len(f.Nodes))
	}
	return *slot - 1
}

func (f *Forest) slotOf(node uint64) *int32 {
	for at := portable.Mix(node); ; at++ {
		if slot := &f.slots[at&uint64(len(f.slots)-1)]; *slot == 0 || f.Nodes[*slot-1] == node {
			return slot
		}
	}
}

func (f *Forest) resize(size int) {
	f.slots = slices.Grow(f.slots[:0], size)[:size]
	clear(f.slots)
	for number, node := range f.Nodes {
		*f.slotOf(node) = int32(number + 1)
	}
}

// Root returns the number of the smallest node in a component. The result does not depend on the order of the unions.
func (f *Forest) Root(number int32) int32 {
	for f.parents[number] != number {
		f.parents[number] = f.parents[f.parents[number]]
		number = f.parents[number]
	}
	return number
}

// Union joins the components of two numbers, and reports whether they were apart.
func (f *Forest) Union(a, b int32) bool {
	a, b = f.Root(a), f.Root(b)
	if f.Nodes[a] < f.Nodes[b] {
		f.parents[b] = a
	} else {
		f.parents[a] = b
	}
	return a != b
}

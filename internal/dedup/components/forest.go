package components

// Forest is an in-memory union-find. It numbers nodes from 0 in the order in which it meets them. The zero value is
// empty and ready to use.
type Forest struct {
	// Nodes holds the node that each number stands for.
	Nodes   []uint64
	numbers map[uint64]int32
	parents []int32
}

// Reset empties the forest and keeps its memory.
func (f *Forest) Reset() {
	clear(f.numbers)
	f.Nodes = f.Nodes[:0]
	f.parents = f.parents[:0]
}

// Number returns the number of a node, adding it if it is new.
func (f *Forest) Number(node uint64) int32 {
	number, known := f.numbers[node]
	if !known {
		if f.numbers == nil {
			f.numbers = map[uint64]int32{}
		}
		number = int32(len(f.Nodes))
		f.numbers[node] = number
		f.Nodes = append(f.Nodes, node)
		f.parents = append(f.parents, number)
	}
	return number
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

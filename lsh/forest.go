package lsh

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"sync"
)

// Forest finds the items nearest to a query, with no threshold fixed beforehand
// (Bawa et al., "LSH Forest"). Each tree orders the items by a run of hashes, and a
// query takes those that share the longest prefixes with it. It keeps ids and at
// most 16 bits of each hash, not the items. It is safe for concurrent use, and a
// query sees every insertion that has returned.
type Forest[T any] struct {
	family Family[T]
	depth  int // hashes in a tree
	label  int // bits kept of each

	mu    sync.RWMutex
	ids   []uint64
	paths []uint64 // for each item and tree, its labels from the top bit down
	trees []tree
}

// Neighbor is a result of [Forest.Top].
type Neighbor struct {
	ID    uint64
	Score float64
}

// NewForest returns an empty forest, whose trees each take an equal share of the
// family's hashes, from 1 to 64. For 128 MinHash values, 32 trees are a good start.
func NewForest[T any](family Family[T], trees int) (*Forest[T], error) {
	if err := checkSize("trees", trees); err != nil {
		return nil, err
	}
	depth := family.Size() / trees
	if depth < 1 || depth > 64 {
		return nil, fmt.Errorf("lsh: each of %d trees needs 1 to 64 of the hashes of %v", trees, family)
	}
	return &Forest[T]{family: family, depth: depth, label: min(64/depth, 16), trees: make([]tree, trees)}, nil
}

// Len returns the number of insertions.
func (f *Forest[T]) Len() int {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return len(f.ids)
}

// Insert adds an item. Several items may have one id, which any of them then finds.
func (f *Forest[T]) Insert(id uint64, item T) error {
	paths, err := f.pathsOf(item)
	if err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if uint64(len(f.ids)) == math.MaxUint32 {
		return errFull
	}
	for t, path := range paths {
		f.trees[t].insert(leaf{path, uint32(len(f.ids))})
	}
	f.ids, f.paths = append(f.ids, id), append(f.paths, paths...)
	return nil
}

// A query for k items gathers candidates by prefix, and passes those that share
// the most hashes on to the exact score.
const (
	gatheredPerResult = 64
	scoredPerResult   = 8
	leastResults      = 10
)

// Top returns up to k items, best first and without repeats. Score, if not nil, gives
// the exact similarity of the query to the item of an id (or the negative of a
// distance); it is called for a few times k ids, and may use the forest. Otherwise
// the score is the share of hashes that are equal, which for MinHash estimates the similarity.
func (f *Forest[T]) Top(item T, k int, score func(id uint64) float64) ([]Neighbor, error) {
	paths, err := f.pathsOf(item)
	if err != nil || k <= 0 {
		return nil, err
	}
	effort := max(min(k, f.Len()), leastResults)
	found := f.gather(paths, gatheredPerResult*effort)
	slices.SortFunc(found, bestFirst)
	seen := make(map[uint64]bool)
	found = slices.DeleteFunc(found, func(n Neighbor) bool {
		if len(seen) == scoredPerResult*effort || seen[n.ID] {
			return true
		}
		seen[n.ID] = true
		return false
	})
	if score != nil {
		for i := range found {
			found[i].Score = score(found[i].ID)
		}
		slices.SortFunc(found, bestFirst)
	}
	return slices.Clone(found[:min(k, len(found))]), nil
}

func bestFirst(a, b Neighbor) int {
	return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(a.ID, b.ID))
}

func (f *Forest[T]) pathsOf(item T) ([]uint64, error) {
	hashes, err := f.family.Hash(make([]uint64, 0, f.family.Size()), item)
	if err != nil {
		return nil, err
	}
	for t := range f.trees {
		var path uint64
		for level, hash := range hashes[t*f.depth:][:f.depth] {
			path |= hash << (64 - f.label) >> (level * f.label)
		}
		hashes[t] = path
	}
	return hashes[:len(f.trees)], nil
}

// gather shortens the prefix in all trees together until it has enough items.
func (f *Forest[T]) gather(paths []uint64, enough int) []Neighbor {
	f.mu.RLock()
	defer f.mu.RUnlock()
	var found []Neighbor
	seen := make(map[uint32]bool, min(enough, len(f.ids)))
	for level := f.depth; level >= 0 && len(found) < min(enough, len(f.ids)); level-- {
		free := ^uint64(0) >> (level * f.label)
		for t, path := range paths {
			// The bound keeps a crowd of copies from making a query linear.
			f.trees[t].visit(path&^free, path|free, enough, func(item uint32) {
				if !seen[item] {
					seen[item] = true
					found = append(found, Neighbor{f.ids[item], f.agreement(paths, item)})
				}
			})
			if level == 0 {
				break // every tree holds every item
			}
		}
	}
	return found
}

func (f *Forest[T]) agreement(paths []uint64, item uint32) float64 {
	var tops uint64
	for level := range f.depth {
		tops |= 1 << 63 >> (level * f.label)
	}
	rests := tops - tops>>(f.label-1)
	different := 0
	for t, other := range f.paths[int(item)*len(paths):][:len(paths)] {
		// The sum carries into a label's top bit if any other bit of the label is set.
		x := paths[t] ^ other
		different += bits.OnesCount64((x&rests + rests | x) & tops)
	}
	return 1 - float64(different)/float64(f.depth*len(paths))
}

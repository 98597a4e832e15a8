package lsh

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// Forest finds the items nearest to a query, without a fixed threshold (Bawa et al., "LSH Forest"). Each tree sorts the
// items by a sequence of hashes, called their path, and a query takes the items whose paths share the longest prefixes
// with its own. A Forest stores ids and at most 16 bits of each hash, not the items. It is safe for concurrent use, and
// a query sees every insertion that has returned.
type Forest[T any] struct {
	family    Family[T]
	depth     int // hashes in a tree
	labelBits int // how many low bits of a hash are kept, as its label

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

// NewForest returns an empty forest. The family's hashes are divided equally among the trees, and each tree must get 1
// to 64 of them. For 128 MinHash values, 32 trees are a good start.
func NewForest[T any](family Family[T], trees int) (*Forest[T], error) {
	if err := checkSize("trees", trees); err != nil {
		return nil, err
	}
	depth := family.Size() / trees
	if depth < 1 || depth > 64 {
		return nil, fmt.Errorf("lsh: each of %d trees needs 1 to 64 of the hashes of %v", trees, family)
	}
	return &Forest[T]{family: family, depth: depth, labelBits: min(64/depth, 16), trees: make([]tree, trees)}, nil
}

// Len returns the number of insertions.
func (f *Forest[T]) Len() int {
	f.mu.RLock()
	defer f.mu.RUnlock()
	return len(f.ids)
}

// Insert adds an item. Several items may have the same id, and a query that finds any of them returns that id.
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
	f.ids = append(f.ids, id)
	f.paths = append(f.paths, paths...)
	return nil
}

// A query for k items gathers candidates by prefix, and scores exactly only those that share the most hashes. These
// constants keep its work proportional to k.
const (
	minResults        = 10
	scoredPerResult   = 8
	visitedPerResult  = 64 // in one tree at one level
	gatheredPerResult = 512
	// A query stops early when the chance of missing an item as near as the k-th is at most acceptedMiss.
	acceptedMiss = 0.01
)

// Top returns up to k items, best first and without repeats. If score is not nil, it must return the exact similarity
// (or the negated distance) of the query to the item with an id. It is called for a small multiple of k ids, and may
// use the forest. Otherwise the score is the share of equal hashes, which for MinHash estimates the similarity.
func (f *Forest[T]) Top(item T, k int, score func(id uint64) float64) ([]Neighbor, error) {
	paths, err := f.pathsOf(item)
	if err != nil || k <= 0 {
		return nil, err
	}
	effort := max(min(k, f.Len()), minResults)
	found := f.gather(paths, effort)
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

// pathsOf returns the item's path in each tree.
func (f *Forest[T]) pathsOf(item T) ([]uint64, error) {
	hashes, err := f.family.Hash(make([]uint64, 0, f.family.Size()), item)
	if err != nil {
		return nil, err
	}
	for t := range f.trees {
		var path uint64
		for level, hash := range hashes[t*f.depth:][:f.depth] {
			path |= hash << (64 - f.labelBits) >> (level * f.labelBits)
		}
		hashes[t] = path // no later tree reads this hash
	}
	return hashes[:len(f.trees)], nil
}

// gather shortens the prefix in all trees together, and returns the ids that share the most hashes.
func (f *Forest[T]) gather(paths []uint64, k int) (best []Neighbor) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	seen := make(map[uint32]bool)
	for level := f.depth; level >= 0 && len(seen) < min(gatheredPerResult*k, len(f.ids)); level-- {
		suffix := ^uint64(0) >> (level * f.labelBits) // the bits of a path that need not match
		minScore := 0.0
		if len(best) == scoredPerResult*k {
			minScore = best[len(best)-1].Score
		}
		for t, path := range paths {
			f.trees[t].visit(path&^suffix, path|suffix, visitedPerResult*k, func(item uint32) {
				if seen[item] {
					return
				}
				seen[item] = true
				if agreement := f.agreement(paths, item); agreement >= minScore {
					best = append(best, Neighbor{f.ids[item], agreement})
				}
			})
			if level == 0 {
				break // every tree holds every item
			}
		}
		best = bestDistinct(best, scoredPerResult*k)
		if len(best) < k {
			continue
		}
		// An item as near as the k-th is missed only if no tree has it under this prefix.
		missOne := 1 - portable.Pow(best[k-1].Score, level)
		if portable.Pow(missOne, len(paths)) <= acceptedMiss {
			break
		}
	}
	return best
}

// bestDistinct keeps the best n neighbors with different ids, in place.
func bestDistinct(neighbors []Neighbor, n int) []Neighbor {
	slices.SortFunc(neighbors, bestFirst)
	taken := make(map[uint64]bool, min(n, len(neighbors)))
	return slices.DeleteFunc(neighbors, func(neighbor Neighbor) bool {
		if len(taken) == n || taken[neighbor.ID] {
			return true
		}
		taken[neighbor.ID] = true
		return false
	})
}

// agreement returns the share of labels that are equal in paths and in those of an item.
func (f *Forest[T]) agreement(paths []uint64, item uint32) float64 {
	var tops uint64 // the top bit of each label
	for level := range f.depth {
		tops |= 1 << 63 >> (level * f.labelBits)
	}
	rests := tops - tops>>(f.labelBits-1) // their other bits
	different := 0
	for t, other := range f.paths[int(item)*len(paths):][:len(paths)] {
		// The sum carries into a label's top bit if any other bit of the label is set.
		x := paths[t] ^ other
		different += bits.OnesCount64((x&rests + rests | x) & tops)
	}
	return 1 - float64(different)/float64(f.depth*len(paths))
}

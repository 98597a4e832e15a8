package lsh

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// Index finds the items that share a band of hashes with a query. It keeps ids
// and band keys in memory, not the items. It is safe for concurrent use, and a
// query sees every insertion that has returned.
type Index[T any] struct {
	family  Family[T]
	banding Banding
	scratch sync.Pool

	mu    sync.RWMutex
	ids   []uint64
	bands []buckets
	// earlier chains the members of a bucket: it holds, for each entry and band,
	// the entry before it with the same key.
	earlier []entry
}

var errFull = errors.New("lsh: no room for more than 2^32-1 items")

type indexScratch struct {
	hashes, keys []uint64
	found        []entry
	seen         []uint64 // a bit for each entry, all clear between queries
	touched      entry    // keeps the compiler from dropping prefetch's reads
}

// NewIndex returns an empty index that uses the first Bands × Rows hashes of the family.
func NewIndex[T any](family Family[T], banding Banding) (*Index[T], error) {
	if err := errors.Join(checkSize("bands", banding.Bands), checkSize("rows", banding.Rows)); err != nil {
		return nil, err
	}
	if banding.Bands > family.Size()/banding.Rows {
		return nil, fmt.Errorf("lsh: %d bands of %d rows need more hashes than the %d of %v",
			banding.Bands, banding.Rows, family.Size(), family)
	}
	x := &Index[T]{family: family, banding: banding, bands: make([]buckets, banding.Bands)}
	x.scratch.New = func() any { return new(indexScratch) }
	for band := range x.bands {
		x.bands[band] = newBuckets(8)
	}
	return x, nil
}

// Banding returns the banding that the index was made with.
func (x *Index[T]) Banding() Banding { return x.banding }

// Len returns the number of insertions.
func (x *Index[T]) Len() int {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return len(x.ids)
}

// Insert adds an item. Several items may have the same id, and a query that finds any of them returns that id.
func (x *Index[T]) Insert(id uint64, item T) error {
	s := x.scratch.Get().(*indexScratch)
	defer x.scratch.Put(s)
	if err := x.setKeys(s, item); err != nil {
		return err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.prefetch(s)
	return x.add(id, s.keys)
}

// Query appends to dst the ids of the candidates for an item, ascending and without repeats.
func (x *Index[T]) Query(dst []uint64, item T) ([]uint64, error) {
	s := x.scratch.Get().(*indexScratch)
	defer x.scratch.Put(s)
	if err := x.setKeys(s, item); err != nil {
		return dst, err
	}
	start := len(dst)
	dst = x.collect(dst, s)
	slices.Sort(dst[start:])
	distinct := slices.Compact(dst[start:])
	return dst[:start+len(distinct)], nil
}

// QueryVerified is like Query, but returns only the candidates that match accepts. match typically looks the item up by
// its id and scores it exactly. It is called once for each candidate, and may use the index.
func (x *Index[T]) QueryVerified(dst []uint64, item T, match func(id uint64) bool) ([]uint64, error) {
	start := len(dst)
	dst, err := x.Query(dst, item)
	matches := slices.DeleteFunc(dst[start:], func(id uint64) bool { return !match(id) })
	return dst[:start+len(matches)], err
}

func (x *Index[T]) setKeys(s *indexScratch, item T) (err error) {
	s.hashes, err = x.family.Hash(s.hashes[:0], item)
	if err != nil {
		return err
	}
	s.keys = s.keys[:0]
	rows := x.banding.Rows
	for band := range x.banding.Bands {
		var key uint64
		for _, hash := range s.hashes[band*rows:][:rows] {
			key = portable.Fold(key, hash)
		}
		s.keys = append(s.keys, key)
	}
	return nil
}

// prefetch reads the slot of each key without branching, so that the cache misses overlap.
func (x *Index[T]) prefetch(s *indexScratch) {
	var touched entry
	for band, key := range s.keys {
		touched |= x.bands[band].firstProbe(key).last
	}
	s.touched = touched
}

func (x *Index[T]) add(id uint64, keys []uint64) error {
	if uint64(len(x.ids)) == math.MaxUint32 {
		return errFull
	}
	x.ids = append(x.ids, id)
	if cap(x.earlier)-len(x.earlier) < len(keys) {
		// Double the capacity. append grows a large slice by only a quarter, and so would copy far more in total.
		x.earlier = slices.Grow(x.earlier, len(x.earlier)+len(keys))
	}
	for band, key := range keys {
		previous := x.bands[band].swap(key, entry(len(x.ids)))
		x.earlier = append(x.earlier, previous)
	}
	return nil
}

// before returns the previous entry of the same bucket, or noEntry.
func (x *Index[T]) before(e entry, band int) entry { return x.earlier[int(e-1)*len(x.bands)+band] }

// collect appends the id of each entry that shares a bucket with s.keys.
func (x *Index[T]) collect(dst []uint64, s *indexScratch) []uint64 {
	x.mu.RLock()
	defer x.mu.RUnlock()
	x.prefetch(s)
	words := len(x.ids)/64 + 1
	if len(s.seen) < words {
		s.seen = make([]uint64, 2*words)
	}
	s.found = s.found[:0]
	for band, key := range s.keys {
		for e := x.bands[band].find(key).last; e != noEntry; e = x.before(e, band) {
			bit := uint64(1) << (e % 64)
			if s.seen[e/64]&bit == 0 {
				s.seen[e/64] |= bit
				s.found = append(s.found, e)
			}
		}
	}
	for _, e := range s.found {
		s.seen[e/64] = 0
		dst = append(dst, x.ids[e-1])
	}
	return dst
}

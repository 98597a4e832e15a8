package dedup

import (
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
)

// bandKeys are partitioned by a hash of the key. They are most of the shuffle, so they are packed: a record's head is a
// document, and its tail has a 64-bit word for each key:
//
//	| the key's upper 48 bits | how far after the head its document is (16) |
//
// Different keys with the same upper 48 bits share a bucket, which only costs an extra comparison of sketches.
var bandKeys = engine.NewTailedStream[corpus.Doc]("band keys")

const distanceMask = 1<<16 - 1

// bandKey holds the complement of its document, so that the latest one is sorted first.
type bandKey struct {
	Key    uint64
	notDoc corpus.Doc
}

func (k bandKey) doc() corpus.Doc { return ^k.notDoc }

// keyBatch collects the keys of documents in ascending order, so that it can send one record to each partition.
type keyBatch struct {
	task    *engine.Task
	maxKeys int
	first   corpus.Doc
	// sorted holds the words in order of partition, and ends holds where the words of each partition end.
	words, sorted []uint64
	ends          []int
}

func (b *keyBatch) reset(t *engine.Task, partitions int) {
	const keysInRecord, partsOfSpace, bytesForKey = 256, 4, 16
	b.task = t
	b.maxKeys = min(partitions*keysInRecord, int(t.Space().Part(partsOfSpace).Bytes/bytesForKey))
	b.words = b.words[:0]
	b.ends = slices.Grow(b.ends[:0], partitions)[:partitions]
}

func (b *keyBatch) add(doc corpus.Doc, keys []uint64) {
	if len(b.words) >= b.maxKeys || doc-b.first > distanceMask {
		b.flush()
	}
	if len(b.words) == 0 {
		b.first = doc
	}
	words, distance := b.words, uint64(doc-b.first)
	for _, key := range keys {
		words = append(words, key&^distanceMask|distance)
	}
	b.words = words
}

func (b *keyBatch) flush() {
	if len(b.words) >= len(b.ends) {
		b.putByPartition()
	} else { // as when documents are numbered far apart
		for i, word := range b.words {
			bandKeys.Put(b.task, partitionOf(word, len(b.ends)), b.first, record.Bytes(b.words[i:i+1]))
		}
	}
	b.words = b.words[:0]
}

func partitionOf(word uint64, partitions int) int {
	return record.Partition(word&^distanceMask, partitions)
}

// putByPartition is a counting sort.
func (b *keyBatch) putByPartition() {
	ends := b.ends
	clear(ends)
	for _, word := range b.words {
		ends[partitionOf(word, len(ends))]++
	}
	start := 0
	for partition, count := range ends {
		ends[partition] = start
		start += count
	}
	sorted := slices.Grow(b.sorted[:0], len(b.words))[:len(b.words)]
	for _, word := range b.words {
		end := &ends[partitionOf(word, len(ends))]
		sorted[*end] = word
		*end++
	}
	start = 0
	for partition, end := range ends {
		if end > start {
			bandKeys.Put(b.task, partition, b.first, record.Bytes(sorted[start:end]))
		}
		start = end
	}
	b.sorted = sorted
}

// keyReader unpacks the keys of a task, and reuses its memory.
type keyReader struct {
	keys    []bandKey
	grouper record.Grouper[bandKey]
}

// repeated returns the keys sorted by key, with the latest document first. It may leave out keys that occur only once.
func (r *keyReader) repeated(t *engine.Task) *spill.Sorter[bandKey] {
	sorter := engine.NewSorter[bandKey](t, nil).ByTwoKeys()
	maxKeys := int(t.Space().Part(2).Bytes) / record.Size[bandKey]()
	keys := r.keys[:0]
	areAllInMemory := true
	for packed := range bandKeys.Each(t) {
		words, first := record.View[uint64](packed.Tail), *packed.Head
		if len(keys)+len(words) > maxKeys {
			areAllInMemory = false
			sorter.Add(keys...)
			keys = keys[:0]
		}
		for _, word := range words {
			keys = append(keys, bandKey{word &^ distanceMask, ^(first + corpus.Doc(word&distanceMask))})
		}
	}
	r.keys = keys
	if areAllInMemory {
		keys = r.grouper.DropMostSingles(keys)
	}
	sorter.Add(keys...)
	return sorter
}

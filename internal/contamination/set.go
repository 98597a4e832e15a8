// Package contamination finds the items of evaluation sets inside rows.
//
// A gram is a run of 8 tokens within one field. One that more than 10 items have is a
// template, and an item's own tokens are those in no template. A row covers the tokens
// of an item that lie in a gram which both have. It contains the item if it has all its
// grams, or covers at least 13 of its own tokens and a given share of them.
//
// The items' tokens are numbered end to end, and a gram's position is that of its first:
//
//	item        |      0        |    1      |
//	position    0 1 2 3 4 5 6 7 8 9 …
//	gramAt      4 1 - - - - - - - 4 …     the gram that starts there, as its first place in hashes
//
//	hashes      sorted, one for each position that starts a gram
//	postings    that position
//
// A template leads to no item, but for those of which it is the rarest gram. So a
// row costs its own grams and their few postings, however many items share a phrase.
package contamination

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"sort"
)

// The numbers of the rule.
const (
	GramTokens   = 8
	mostHolders  = 10
	leastCovered = 13
	// DefaultCoverage is the share of an item's own tokens that a row must cover.
	DefaultCoverage = 0.5
)

// MaxTokens is the limit on the tokens of all items that are searched for.
const MaxTokens = 60_000_000

// none is no gram, and no position.
const none = math.MaxUint32

// Set is the items of a run. Nothing changes it.
type Set struct {
	header
	items []item
	ids   []byte

	hashes           []uint64
	postings, gramAt []uint32
	// directory gives where in hashes those with each value of the top bits start.
	directory []uint32
	// own has a bit for each position, and filter three for each hash.
	own, filter []uint64

	// distinct holds the grams of each repetitive item once, and weights ascend by position.
	distinct []uint32
	weights  []weight
	// repeats ascend.
	repeats []repeat
}

type header struct {
	Rule  Rule
	Files []File
}

// File is an evaluation set, and the columns of it that give items.
type File struct {
	Path    string
	Columns []string
}

// Origin says which value an item is. Split counts among those of all evaluation sets.
type Origin struct {
	Row                             int64
	File, Column, Split, RowInSplit uint32
}

type item struct {
	Origin
	// IDEnd is where its id ends in ids, and End the position after its last token.
	IDEnd int64
	End   uint32
	// Anchor is the position of its rarest gram, which any row that has them all must have.
	Anchor uint32
	Own    int64
	// DistinctStart and DistinctEnd bound its part of distinct.
	DistinctStart, DistinctEnd uint32
}

// repeat says that a later file has an item too.
type repeat struct{ Item, File uint32 }

func compareRepeats(a, b repeat) int {
	return cmp.Or(cmp.Compare(a.Item, b.Item), cmp.Compare(a.File, b.File))
}

// Item names an item.
type Item struct {
	Origin
	ID, Path, ColumnName string
}

// Item returns one of the items, which are numbered in order.
func (s *Set) Item(number uint32) Item {
	it := s.items[number]
	var idStart int64
	if number > 0 {
		idStart = s.items[number-1].IDEnd
	}
	file := s.Files[it.File]
	named := Item{Origin: it.Origin, ID: string(s.ids[idStart:it.IDEnd]), Path: file.Path, ColumnName: file.Columns[it.Column]}
	if named.ID == "" {
		named.ID = fmt.Sprintf("%s:%d", file.Path, it.Row)
	}
	return named
}

// FilesOf returns the numbers of all files that have an item.
func (s *Set) FilesOf(number uint32) []int {
	files := []int{int(s.items[number].File)}
	at, _ := slices.BinarySearchFunc(s.repeats, repeat{Item: number}, compareRepeats)
	for ; at < len(s.repeats) && s.repeats[at].Item == number; at++ {
		files = append(files, int(s.repeats[at].File))
	}
	return files
}

// Bytes is the memory that the set takes.
func (s *Set) Bytes() (total int64) {
	for _, array := range s.arrays() {
		total += int64(len(array.bytes()))
	}
	return total
}

func (s *Set) startOf(number int) uint32 {
	if number == 0 {
		return 0
	}
	return s.items[number-1].End
}

// gramsOf returns the grams of an item in any order, with none among them.
func (s *Set) gramsOf(number int) []uint32 {
	it := &s.items[number]
	if it.isRepetitive() {
		return s.distinct[it.DistinctStart:it.DistinctEnd]
	}
	return s.gramAt[s.startOf(number):it.End]
}

func (s *Set) itemAt(position uint32) int {
	return sort.Search(len(s.items), func(i int) bool { return s.items[i].End > position })
}

func (s *Set) isOwn(position uint32) bool { return s.own[position/64]>>(position%64)&1 == 1 }

// slotOf returns a hash's place among so many.
func slotOf(hash uint64, slots int) int {
	slot, _ := bits.Mul64(hash, uint64(slots))
	return int(slot)
}

func filterBits(hash uint64) uint64 { return 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) }

// find returns the gram that has a hash.
func (s *Set) find(hash uint64) (gram uint32, found bool) {
	slot := slotOf(hash, len(s.directory)-1)
	start := s.directory[slot]
	at, found := slices.BinarySearch(s.hashes[start:s.directory[slot+1]], hash)
	return start + uint32(at), found
}

// Package contamination finds the items of evaluation sets inside rows.
//
// A gram is a sequence of 8 tokens within one field. A template is a gram that more than 10 items have, such as a part
// of a shared instruction. An item's own tokens are those that are in no template. A row covers a token of an item if
// the token is in a gram that both have. A row contains an item if it has all of the item's grams, or if it covers at
// least 13 of the item's own tokens and at least a given share of them.
//
// Thai, Lao, Khmer and Myanmar have no spaces between words, so each letter is a token. Such a letter counts as a quarter
// of a token in all these lengths, and a gram is the shortest sequence that counts 8.
//
// A multiple-choice question has up to three spellings, with and without labels before its choices. Each is stored and
// searched like an item, but together they count as one.
//
// The tokens of all items are numbered consecutively, and the position of a gram is that of its first token. A posting
// is one position at which a gram occurs. A gram is identified by the index of its first entry in hashes:
//
//	hashes      the hash of the gram at every position, sorted
//	postings    for each entry of hashes, its position
//	gramAt      for each position, the gram that starts there, or none
//
// A template keeps its postings only in the items whose rarest gram it is. So the cost of a row depends on its own
// grams and their few postings, however many items share a phrase.
package contamination

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"sort"
)

// These are the numbers of the rule in the package comment.
const (
	GramTokens      = 8
	maxItemsPerGram = 10
	minCovered      = 13
	// DefaultCoverage is the share of an item's own tokens that a row must cover.
	DefaultCoverage = 0.5
)

// MaxTokens is the limit on the total number of tokens in the items.
const MaxTokens = 60_000_000

// none stands for a missing gram or position. In postings, it ends a list that has been shortened.
const none = math.MaxUint32

// Set holds all items of a run. It is immutable.
type Set struct {
	header
	items []item
	ids   []byte

	hashes           []uint64
	postings, gramAt []uint32
	// directory divides the range of hashes into equal slots, and holds the index in hashes at which each slot starts.
	directory []uint32
	// own has a bit for each position, set for an item's own tokens. filter is a Bloom filter of the hashes.
	own, filter []uint64
	// quarters has a bit for each position, set for a token that counts a quarter. It is empty if there is none.
	quarters []uint64

	// distinct holds the grams of each repetitive item without repeats. weights is sorted by position.
	distinct []uint32
	weights  []weight
	// repeats is sorted by item and file.
	repeats []repeat
}

type header struct {
	Rule  Rule
	Files []File
}

// File is a file of an evaluation set, with the columns that hold its items.
type File struct {
	Path    string
	Columns []string
}

// Origin says where an item was read. Split is numbered across the files of all evaluation sets.
type Origin struct {
	Row                             int64
	File, Column, Split, RowInSplit uint32
	// Index counts the objects of a list in the row, of which each gives an item. It is -1 if the row itself does.
	Index int64
}

type item struct {
	Origin
	// IDEnd is where its id ends in ids, and End the position after its last token.
	IDEnd int64
	End   uint32
	// RarestGram is the position of its rarest gram. The search for all of its grams starts only if a row has this one.
	RarestGram uint32
	// Own is the length of its own tokens, in quarters.
	Own uint32
	// First is the number of its first spelling, which is the number of the item for users.
	First uint32
	// DistinctStart and DistinctEnd are its range in distinct, which is empty unless the item is repetitive.
	DistinctStart, DistinctEnd uint32
}

// repeat records that a later file contains the same item.
type repeat struct{ Item, File uint32 }

func compareRepeats(a, b repeat) int {
	return cmp.Or(cmp.Compare(a.Item, b.Item), cmp.Compare(a.File, b.File))
}

// Item identifies an item for users.
type Item struct {
	Origin
	ID, Path, ColumnName string
}

// Item returns an item by its number. Items are numbered in the order in which they were added.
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
	if it.Index >= 0 {
		named.ID += fmt.Sprintf("[%d]", it.Index)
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

// gramsOf returns the grams of an item in any order. The result also contains the value none.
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

// lengthAt returns how many quarters the token at a position counts.
func (s *Set) lengthAt(position uint32) int {
	if int(position/64) < len(s.quarters) && s.quarters[position/64]>>(position%64)&1 == 1 {
		return 1
	}
	return wholeToken
}

// gramEnd returns the position after the gram that starts at a position.
func (s *Set) gramEnd(position uint32) uint32 {
	if len(s.quarters) == 0 {
		return position + GramTokens
	}
	for length := 0; length < gramLength; position++ {
		length += s.lengthAt(position)
	}
	return position
}

// slotOf maps a hash to one of the slots, and preserves the order of hashes.
func slotOf(hash uint64, slots int) int {
	slot, _ := bits.Mul64(hash, uint64(slots))
	return int(slot)
}

func filterBits(hash uint64) uint64 { return 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) }

// mayHave asks the Bloom filter.
func (s *Set) mayHave(hash uint64) bool {
	wanted := filterBits(hash)
	return s.filter[slotOf(hash, len(s.filter))]&wanted == wanted
}

// find returns the gram that has a hash.
func (s *Set) find(hash uint64) (gram uint32, found bool) {
	slot := slotOf(hash, len(s.directory)-1)
	start := s.directory[slot]
	at, found := slices.BinarySearch(s.hashes[start:s.directory[slot+1]], hash)
	return start + uint32(at), found
}

package contamination

import (
	"cmp"
	"slices"
)

// A repetitive item, such as a long array of zeros, has one gram at many positions. A row with
// that gram must not pay for each. What a position adds to the coverage depends only on its
// surroundings, so of the positions with the same ones, the first stands for all.

// fewPostings of one gram cost a row too little to be worth merging.
const fewPostings = 32

// surroundings are the gram at a position with the 7 before it, and which of its tokens are the item's own.
type surroundings struct {
	item  int
	grams [GramTokens]uint32
	isOwn [GramTokens]bool
}

// weight is how many positions one posting stands for, where that is more than itself.
type weight struct{ Position, Count uint32 }

func (it *item) isRepetitive() bool { return it.DistinctEnd > it.DistinctStart }

// findRepetitive lists the distinct grams of each item that has many of a gram's postings.
func (s *Set) findRepetitive(postings []uint32) {
	for i := 0; i+fewPostings < len(postings); i += fewPostings {
		number := s.itemAt(postings[i])
		it := &s.items[number]
		if postings[i+fewPostings] >= it.End || it.isRepetitive() {
			continue
		}
		grams := slices.Clone(s.gramAt[s.startOf(number):it.End])
		slices.Sort(grams)
		it.DistinctStart = uint32(len(s.distinct))
		s.distinct = append(s.distinct, slices.Compact(grams)...)
		it.DistinctEnd = uint32(len(s.distinct))
	}
}

// mergePostings takes those of grams that are no templates.
func (s *Set) mergePostings(ofGrams [][]uint32) {
	for _, postings := range ofGrams {
		var merged []weight
		placeOf := map[surroundings]int{}
		for _, position := range postings {
			around := s.surroundingsOf(position)
			if place, isSeen := placeOf[around]; isSeen && s.items[around.item].isRepetitive() {
				merged[place].Count++
				continue
			}
			placeOf[around] = len(merged)
			merged = append(merged, weight{position, 1})
		}
		for i, w := range merged {
			postings[i] = w.Position
			if w.Count > 1 {
				s.weights = append(s.weights, w)
			}
		}
		if len(merged) < len(postings) {
			postings[len(merged)] = none
		}
	}
	slices.SortFunc(s.weights, func(a, b weight) int { return cmp.Compare(a.Position, b.Position) })
}

func (s *Set) surroundingsOf(position uint32) surroundings {
	around := surroundings{item: s.itemAt(position)}
	for i := range uint32(GramTokens) {
		around.grams[i] = s.gramBefore(position, i)
		around.isOwn[i] = s.isOwn(position + i)
	}
	return around
}

// gramBefore never gives a gram of another item, since none starts among an item's last 7 tokens.
func (s *Set) gramBefore(position, distance uint32) uint32 {
	if distance > position {
		return none
	}
	return s.gramAt[position-distance]
}

func (s *Set) weightOf(position uint32) int {
	at, found := slices.BinarySearchFunc(s.weights, position, func(w weight, position uint32) int { return cmp.Compare(w.Position, position) })
	if !found {
		return 1
	}
	return int(s.weights[at].Count)
}

// endOfEarlierHit returns where the nearest gram before a position ends that the row has, or 0 if none overlaps.
func (m *Matcher) endOfEarlierHit(position uint32) uint32 {
	for distance := uint32(1); distance < GramTokens; distance++ {
		if _, has := slices.BinarySearch(m.grams, m.set.gramBefore(position, distance)); has {
			return position - distance + GramTokens
		}
	}
	return 0
}

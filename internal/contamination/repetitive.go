package contamination

import (
	"cmp"
	"slices"
)

// A repetitive item, such as a long array of zeros, has the same gram at many positions, and visiting them all for each
// row would be too slow. What a position adds to the coverage depends only on its surroundings. So the positions with
// equal surroundings are merged into the first of them, which gets a weight.

// Posting lists no longer than fewPostings are not merged, because scanning them is cheap enough.
const fewPostings = 32

// surroundings holds the gram at a position, the earlier grams that overlap it, and which of its tokens are the item's own.
type surroundings struct {
	item  int
	grams [gramLength]uint32
	isOwn [gramLength]bool
}

// weight is the number of positions that were merged into one posting. It is stored only if it is more than 1.
type weight struct{ Position, Count uint32 }

func (it *item) isRepetitive() bool { return it.DistinctEnd > it.DistinctStart }

// findRepetitive marks as repetitive the items that hold many of one gram's postings, by storing their distinct grams.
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

// mergePostings merges the postings with equal surroundings in repetitive items. The grams must not be templates.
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
	for i := range around.grams {
		around.grams[i] = s.overlappingGram(position, uint32(i))
	}
	for i := range s.gramEnd(position) - position {
		around.isOwn[i] = s.isOwn(position + i)
	}
	return around
}

// overlappingGram returns the gram that starts distance tokens earlier, if it reaches the position, or else none.
func (s *Set) overlappingGram(position, distance uint32) uint32 {
	if distance > position || s.gramAt[position-distance] == none || s.gramEnd(position-distance) <= position {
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

// endOfEarlierHit returns the end of the nearest earlier gram that overlaps this position and is in the row, or else 0.
func (m *Matcher) endOfEarlierHit(position uint32) uint32 {
	for distance := uint32(1); distance < gramLength; distance++ {
		if _, has := slices.BinarySearch(m.grams, m.set.overlappingGram(position, distance)); has {
			return m.set.gramEnd(position - distance)
		}
	}
	return 0
}

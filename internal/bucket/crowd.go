package bucket

import (
	"encoding/binary"
	"slices"

	"github.com/neardup/neardup/internal/record"
)

// The members of a crowded bucket have something in common, such as a template.
// Two of them can be twins in two ways. They may share something more, and then
// their sketches share a word that is rare in the bucket. Or one of them may be
// little but the common part, and then its sketch is close to the typical one.
const (
	centralMembers = 8
	// A word is rare until so many members have it.
	rareMembers = 32
	// A member that has a frequent word is compared with the first to have it, and the last few.
	recentMembers = 4
	// tileWords is how many words of each signature are gathered in one pass over the bucket.
	tileWords = 32
)

type crowd struct {
	typical []byte
	holders *[1 << 16]holders
	// previous links each member to the last one before it with the same word.
	previous []int32
	// partners remembers whom a member was last proposed with, since twins share many words.
	partners [][8]int32
	tile     []uint16
}

// holders is the members seen so far that have one word.
type holders struct{ count, first, last int32 }

func (l *Linker) searchCrowd() {
	c, count := &l.crowd, len(l.searches)
	if c.holders == nil {
		c.holders = new([1 << 16]holders)
	}
	c.previous = slices.Grow(c.previous[:0], count)[:count]
	c.partners = append(c.partners[:0], make([][8]int32, count)...)
	c.tile = slices.Grow(c.tile[:0], count*tileWords)[:count*tileWords]
	c.typical = c.typical[:0]

	words := l.size / 2
	for from := 0; from < words; from += tileWords {
		width := min(tileWords, words-from)
		for member := range count {
			for i, word := range record.View[uint16](l.signatures(member, member+1))[from : from+width] {
				c.tile[i*count+member] = word
			}
		}
		for i := range width {
			column := c.tile[i*count:][:count]
			typical := majority(column)
			c.typical = binary.LittleEndian.AppendUint16(c.typical, typical)
			l.linkByWord(column, typical)
		}
	}
	for _, central := range l.mostTypical() {
		for member := range count {
			if member != central && l.isSearching(member) || member < central && l.isSearching(central) {
				l.compare(min(member, central), max(member, central))
			}
		}
	}
}

// majority returns the word that most members have, if there is one.
func majority(column []uint16) (word uint16) {
	lead := 0
	for _, next := range column {
		if lead == 0 {
			word = next
		}
		if lead--; next == word {
			lead += 2
		}
	}
	return word
}

func (l *Linker) linkByWord(column []uint16, typical uint16) {
	c := &l.crowd
	for member, word := range column {
		h := &c.holders[word]
		if word == typical && h.count >= rareMembers {
			continue
		}
		if h.count == 0 {
			h.first = int32(member)
		} else if l.isSearching(member) {
			reach := h.count
			if reach > rareMembers {
				reach = recentMembers
				l.compare(int(h.first), member)
			}
			for other := h.last; reach > 0 && l.isSearching(member); other, reach = c.previous[other], reach-1 {
				l.compare(int(other), member)
			}
		}
		c.previous[member] = h.last
		h.count, h.last = h.count+1, int32(member)
	}
	for _, word := range column {
		c.holders[word].count = 0
	}
}

func (l *Linker) mostTypical() []int {
	closeness := l.crowd.previous
	l.metric.Agreement(closeness, l.crowd.typical, l.bucket.Signatures)
	var central []int
	for range centralMembers {
		best := slices.Index(closeness, slices.Max(closeness))
		central, closeness[best] = append(central, best), -1<<31
	}
	return central
}

func (l *Linker) compare(better, worse int) {
	// scanBest has seen the first stride of members.
	if better < stride || !l.bucket.Open[worse] {
		return
	}
	agreement := l.agreement[:1]
	l.metric.Agreement(agreement, l.signatures(worse, worse+1), l.signatures(better, better+1))
	l.searches[worse].compared++
	if agreement[0] < l.plausible {
		return
	}
	if partners := &l.crowd.partners[worse]; !slices.Contains(partners[:], int32(better)) {
		copy(partners[1:], partners[:])
		partners[0] = int32(better)
		l.propose(better, worse, agreement[0])
	}
}

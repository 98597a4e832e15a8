package bucket

import (
	"slices"

	"github.com/neardup/neardup/internal/engine/record"
)

// The members of a crowded bucket have something in common, such as a template,
// which alone makes many of their sketches look plausible. Two of them can be twins
// in two ways. They may share something more, and then their sketches share words
// that are not the typical ones. Or one of them may be little but the common part,
// and then its sketch is close to the typical sketch.
const (
	typicalSample = 255
	// Each member is paired with the closest few of the members that are most typical.
	centralMembers, centralPairs = 8, 2
	// likelyPairs bounds the pairs of a member that rest on likely agreement alone.
	likelyPairs = 2
	// One shared word can be chance; in a million members it often is.
	tellingWords = 2
	// A word is rare until so many members have it.
	rareMembers = 32
	// A member that has a frequent word is compared with the first to have it, and the last few.
	recentMembers = 4
	// If so many members have stopped for each that has not, most are about to be removed,
	// and the rest can search the much smaller bucket of the next round.
	postponeRatio = 20
	// tileWords is how many words of each sketch are gathered in one pass over the bucket.
	tileWords = 16
)

type crowd struct {
	typical []uint16
	holders *[1 << 16]holders
	// previous links each member to the last one before it with the same word.
	previous []int32
	meetings []meetings
	tile     []uint16
}

// meetings is what a member remembers of those that shared a word with it.
type meetings struct {
	// met has a bit set for each. Waiting for a second meeting spares fetching most of their sketches.
	met [6]uint64
	// proposed holds the last few that it was paired with, since twins share many words.
	proposed [4]int32
}

// holders is the members seen so far that have one word.
type holders struct{ count, first, last int32 }

func (l *Linker) words(member int) []uint16 { return record.View[uint16](l.sketches(member, member+1)) }

func (l *Linker) searchCrowd() {
	l.findTypical()
	searching, stopped := 0, 0
	for member := 1; member < len(l.found); member++ {
		if !l.isSearching(member) {
			continue
		}
		for better, agreed := range l.agree(member, 0, min(member, stride)) {
			if l.isSearching(member) && l.isWorthwhile(better, member, agreed) {
				l.propose(better, member, agreed)
			}
		}
		if !l.isSearching(member) {
			stopped++
		} else if member > stride {
			searching++
		}
	}
	if searching > 0 && stopped > postponeRatio*searching && l.effort == 1 {
		for member := range l.found {
			l.found[member].twins = int32(l.enough)
		}
	} else if searching > 0 {
		l.linkByWords()
		l.linkToCentre()
	}
}

// findTypical takes for each word the value that most of a sample have, if there is one.
func (l *Linker) findTypical() {
	typical, leads := make([]uint16, l.size/2), make([]int, l.size/2)
	for i := range typicalSample {
		for at, word := range l.words(i * len(l.found) / typicalSample) {
			if leads[at] == 0 {
				typical[at] = word
			}
			if leads[at]--; word == typical[at] {
				leads[at] += 2
			}
		}
	}
	l.crowd.typical = typical
}

func (l *Linker) isWorthwhile(better, worse int, agreed int32) bool {
	switch f := &l.found[worse]; {
	case agreed < l.plausible:
		return false
	case agreed >= l.sure:
		return true
	case agreed >= l.likely && int(f.likely) < likelyPairs*l.effort:
		f.likely++
		return true
	}
	const highBits = 0x8000800080008000
	nonZero := func(x uint64) uint64 { return (x | (x&^highBits + 0x7fff7fff7fff7fff)) & highBits >> 15 }
	a, b, typical := l.words(better), l.words(worse), l.crowd.typical
	// Four words at a time, each with a counter of its own.
	var counters uint64
	fourA, fourB := record.View[uint64](record.Bytes(a)), record.View[uint64](record.Bytes(b))
	for i, four := range record.View[uint64](record.Bytes(typical)) {
		counters += nonZero(fourA[i]^four) &^ nonZero(fourA[i]^fourB[i])
	}
	return counters*0x0001000100010001>>48 >= tellingWords
}

func (l *Linker) linkByWords() {
	c, count := &l.crowd, len(l.found)
	if c.holders == nil {
		c.holders = new([1 << 16]holders)
	}
	c.previous = slices.Grow(c.previous[:0], count)[:count]
	c.meetings = append(c.meetings[:0], make([]meetings, count)...)
	// Columns a power of two apart would evict each other from the cache.
	pitch := count | 32
	c.tile = slices.Grow(c.tile[:0], pitch*tileWords)[:pitch*tileWords]
	for from := 0; from < len(c.typical); from += tileWords {
		width := min(tileWords, len(c.typical)-from)
		for member := range count {
			for i, word := range l.words(member)[from : from+width] {
				c.tile[i*pitch+member] = word
			}
		}
		for i := range width {
			l.linkByWord(c.tile[i*pitch:][:count], c.typical[from+i])
		}
	}
}

func (l *Linker) linkByWord(column []uint16, typical uint16) {
	c := &l.crowd
	for member, word := range column {
		if word == typical {
			continue
		}
		h := &c.holders[word]
		if h.count == 0 {
			h.first = int32(member)
		} else if l.isSearching(member) {
			reach := h.count
			if reach > rareMembers {
				reach = recentMembers
				l.meet(int(h.first), member)
			}
			for other := h.last; reach > 0 && l.isSearching(member); other, reach = c.previous[other], reach-1 {
				l.meet(int(other), member)
			}
		}
		c.previous[member] = h.last
		h.count, h.last = h.count+1, int32(member)
	}
	for _, word := range column {
		c.holders[word].count = 0
	}
}

func (l *Linker) meet(better, worse int) {
	m := &l.crowd.meetings[worse]
	at := record.Partition(uint64(better), 64*len(m.met))
	word, bit := &m.met[at/64], uint64(1)<<(at%64)
	if *word&bit == 0 {
		*word |= bit
		return
	}
	// Every member has seen the first stride, so 0 is also free to mean no one.
	if better < stride || slices.Contains(m.proposed[:], int32(better)) {
		return
	}
	if agreed := l.agree(worse, better, better+1)[0]; l.isWorthwhile(better, worse, agreed) {
		copy(m.proposed[1:], m.proposed[:])
		m.proposed[0] = int32(better)
		l.propose(better, worse, agreed)
	}
}

func (l *Linker) linkToCentre() {
	const none = -1 << 31
	closeness := l.crowd.previous
	l.metric.Agreement(closeness, record.Bytes(l.crowd.typical), l.bucket.Sketches)
	var centre []int
	var sketches []byte
	for range centralMembers {
		central := slices.Index(closeness, slices.Max(closeness))
		centre, sketches, closeness[central] = append(centre, central), append(sketches, l.sketches(central, central+1)...), none
	}
	agreement := l.agreement[:centralMembers]
	for member := range l.found {
		l.metric.Agreement(agreement, l.sketches(member, member+1), sketches)
		for i, central := range centre {
			// A central member looks among all better ones, whether or not those are open.
			if central == member || !l.isSearching(max(member, central)) {
				agreement[i] = none
			}
		}
		for range min(centralPairs*l.effort, centralMembers) {
			best := slices.Index(agreement, slices.Max(agreement))
			if agreement[best] >= l.plausible {
				l.emit(min(member, centre[best]), max(member, centre[best]))
			}
			agreement[best] = none
		}
	}
}

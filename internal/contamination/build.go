package contamination

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/zeebo/xxh3"

	"github.com/neardup/neardup/internal/engine/record"
)

// Builder collects items and builds a Set from them.
type Builder struct {
	set       *Set
	tokenizer *tokenizer
	// grams has an entry for each position: the hash of the gram that starts there, or noGram.
	grams []uint64
	// seen maps the digest of each item to its number.
	seen map[xxh3.Uint128]uint32
	// Limit is MaxTokens, unless a test lowers it.
	Limit int
}

// noGram marks a position where no gram starts. A real hash equals it only by a 64-bit collision.
const noGram = 0

// Verdict says whether Add stored a value as an item.
type Verdict int

// A value is TooShort if it has no gram. A Repeat has the same tokens as an earlier item, and counts as that item.
const (
	Added Verdict = iota
	TooShort
	Repeat
)

// NewBuilder returns a Builder for the items of the given files.
func NewBuilder(rule Rule, files []File) *Builder {
	return &Builder{set: &Set{header: header{rule, files}}, tokenizer: newTokenizer(rule), seen: map[xxh3.Uint128]uint32{}, Limit: MaxTokens}
}

// Add adds one value as an item. A chat has several texts. If the value is one text that was joined from three or
// more parts, it is a multiple-choice question. Add fails if the total number of tokens exceeds b.Limit.
func (b *Builder) Add(texts, parts [][]byte, origin Origin, id []byte) (Verdict, error) {
	s := b.set
	start, first := len(b.grams), len(s.items)
	var digest xxh3.Uint128
	for _, spelling := range Spellings(texts, parts) {
		before := len(b.grams)
		if shortTexts, hasGram := b.addTexts(spelling); hasGram {
			digest = xxh3.Hash128Seed(record.Bytes(b.grams[before:]), digest.Lo^xxh3.Hash(record.Bytes(shortTexts)))
			s.items = append(s.items, item{Origin: origin, IDEnd: int64(len(s.ids) + len(id)), End: uint32(len(b.grams)), First: uint32(first)})
		} else {
			b.truncate(before)
		}
	}
	earlier, isRepeat := b.seen[digest]
	switch {
	case len(s.items) == first:
		return TooShort, nil
	case isRepeat:
		b.truncate(start)
		if s.items = s.items[:first]; s.items[earlier].File != origin.File {
			s.repeats = append(s.repeats, repeat{earlier, origin.File})
		}
		return Repeat, nil
	case len(b.grams) > b.Limit:
		return Added, fmt.Errorf("the items are past the limit of %s tokens", humanize.Comma(int64(b.Limit)))
	}
	b.seen[digest] = uint32(first)
	s.ids = append(s.ids, id...)
	return Added, nil
}

// Spellings returns the texts of an item, and for a multiple-choice question also those with its choices labelled A, B, C… and 1, 2, 3….
func Spellings(texts, parts [][]byte) [][][]byte {
	if len(parts) < 3 {
		return [][][]byte{texts}
	}
	lettered, numbered := bytes.Clone(parts[0]), bytes.Clone(parts[0])
	for i, choice := range parts[1:] {
		lettered = fmt.Appendf(lettered, "\n%c. %s", 'A'+i%26, choice)
		numbered = fmt.Appendf(numbered, "\n%d. %s", i+1, choice)
	}
	return [][][]byte{texts, {lettered}, {numbered}}
}

// addTexts appends a position for each token. A text that is too short for a gram is known only by its tokens, which it returns.
func (b *Builder) addTexts(texts [][]byte) (shortTexts []uint64, hasGram bool) {
	t := b.tokenizer
	for _, text := range texts {
		text = b.tokenizer.rewriter.Rewrite(text)
		start := len(b.grams)
		b.grams = t.appendGrams(b.grams, text)
		if len(b.grams) > start {
			hasGram = true
		} else {
			tokens := t.tokens(text)
			shortTexts, t.count = append(shortTexts, tokens...), len(tokens)
		}
		b.grams = append(b.grams, make([]uint64, start+t.count-len(b.grams))...)
		for token, length := range t.lengths[:min(len(t.lengths), t.count)] {
			if position, quarters := start+token, &b.set.quarters; length == 1 {
				*quarters = append(*quarters, make([]uint64, position/64+1-len(*quarters))...)
				(*quarters)[position/64] |= 1 << (position % 64)
			}
		}
	}
	return shortTexts, hasGram
}

// truncate drops the positions from end on.
func (b *Builder) truncate(end int) {
	b.grams = b.grams[:end]
	if quarters := &b.set.quarters; end/64 < len(*quarters) {
		*quarters = (*quarters)[:end/64+1]
		(*quarters)[end/64] &= 1<<(end%64) - 1
	}
}

// Finish returns the set. The Builder must not be used afterwards.
func (b *Builder) Finish() *Set {
	s := b.set
	b.seen = nil
	slices.SortFunc(s.repeats, compareRepeats)
	s.repeats = slices.Compact(s.repeats)
	s.sortGrams(b.grams)
	positions := len(b.grams)
	b.grams = nil
	s.fillFilter()
	s.findTemplates(positions)
	return s
}

// sortGrams fills in hashes, postings and directory. It distributes the grams to slots by a counting sort, and then
// sorts each slot.
func (s *Set) sortGrams(grams []uint64) {
	const gramsInSlot = 4
	slots := len(grams)/gramsInSlot + 1
	s.directory = make([]uint32, slots+1)
	for _, hash := range grams {
		if hash != noGram {
			s.directory[slotOf(hash, slots)]++
		}
	}
	for slot := range slots {
		s.directory[slot+1] += s.directory[slot]
	}
	s.postings = make([]uint32, s.directory[slots])
	s.hashes = make([]uint64, len(s.postings))
	for position, hash := range slices.Backward(grams) {
		if hash != noGram {
			next := &s.directory[slotOf(hash, slots)]
			*next--
			s.postings[*next], s.hashes[*next] = uint32(position), hash
		}
	}
	var sorted []posting
	for slot := range slots {
		sorted = sorted[:0]
		start := s.directory[slot]
		for at := start; at < s.directory[slot+1]; at++ {
			sorted = append(sorted, posting{s.hashes[at], s.postings[at]})
		}
		slices.SortFunc(sorted, func(a, b posting) int {
			return cmp.Or(cmp.Compare(a.hash, b.hash), cmp.Compare(a.position, b.position))
		})
		for i, p := range sorted {
			s.hashes[int(start)+i], s.postings[int(start)+i] = p.hash, p.position
		}
	}
}

type posting struct {
	hash     uint64
	position uint32
}

func (s *Set) fillFilter() {
	// That is about 13 bits per gram, which gives about 1 false positive in 50.
	const gramsInWord = 5
	s.filter = make([]uint64, len(s.hashes)/gramsInWord+1)
	for _, hash := range s.hashes {
		s.filter[slotOf(hash, len(s.filter))] |= filterBits(hash)
	}
}

// eachGram yields each distinct gram with its postings, in ascending order.
func (s *Set) eachGram(yield func(gram uint32, postings []uint32) bool) {
	for start, end := 0, 0; start < len(s.hashes); start = end {
		for end < len(s.hashes) && s.hashes[end] == s.hashes[start] {
			end++
		}
		if !yield(uint32(start), s.postings[start:end]) {
			return
		}
	}
}

func (s *Set) isTemplate(postings []uint32) bool {
	if len(postings) <= maxItemsPerGram {
		return false
	}
	items := 0
	var end, last uint32 = 0, none
	for _, position := range postings {
		if position >= end && items <= maxItemsPerGram {
			it := &s.items[s.itemAt(position)]
			if it.First != last {
				items++
			}
			end, last = it.End, it.First
		}
	}
	return items > maxItemsPerGram
}

// findTemplates fills in gramAt, own and each item's rarest gram, and drops the postings that a search does not need.
func (s *Set) findTemplates(positions int) {
	s.gramAt = slices.Repeat([]uint32{none}, positions)
	s.own = slices.Repeat([]uint64{math.MaxUint64}, positions/64+1)
	templates := map[uint32][]uint32{}
	var frequent [][]uint32
	for gram, postings := range s.eachGram {
		isTemplate := s.isTemplate(postings)
		if isTemplate {
			templates[gram] = postings
		} else if len(postings) > fewPostings {
			frequent = append(frequent, postings)
		}
		for _, position := range postings {
			s.gramAt[position] = gram
			if !isTemplate {
				continue
			}
			for token, end := position, s.gramEnd(position); token < end; token++ {
				s.own[token/64] &^= 1 << (token % 64)
			}
		}
	}
	for number := range s.items {
		s.describeItem(number, templates)
	}
	for _, postings := range frequent {
		s.findRepetitive(postings)
	}
	for _, postings := range templates {
		s.findRepetitive(postings)
		needed := slices.DeleteFunc(postings, func(position uint32) bool { return s.items[s.itemAt(position)].RarestGram != position })
		if len(needed) < len(postings) {
			postings[len(needed)] = none
		}
	}
	s.mergePostings(frequent)
}

func (s *Set) describeItem(number int, templates map[uint32][]uint32) {
	it := &s.items[number]
	fewest := math.MaxInt
	for position := s.startOf(number); position < it.End; position++ {
		if s.isOwn(position) {
			it.Own += uint32(s.lengthAt(position))
		}
		// A gram that is not a template counts as 0 here, so the first such gram is chosen.
		if gram := s.gramAt[position]; gram != none && fewest > 0 && len(templates[gram]) < fewest {
			fewest = len(templates[gram])
			it.RarestGram = position
		}
	}
}

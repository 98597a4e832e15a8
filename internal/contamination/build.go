package contamination

import (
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

// Add adds one value as an item. A chat has several texts. Add fails if the total number of tokens exceeds b.Limit.
func (b *Builder) Add(texts [][]byte, origin Origin, id []byte) (Verdict, error) {
	start := len(b.grams)
	hasGram := false
	// A text of fewer than 8 tokens has no grams, so its tokens go into the digest instead.
	var shortTexts []uint64
	for _, text := range texts {
		fieldStart := len(b.grams)
		b.grams = b.tokenizer.appendGrams(b.grams, text)
		others := GramTokens - 1
		if len(b.grams) > fieldStart {
			hasGram = true
		} else {
			tokens := b.tokenizer.tokens(text)
			shortTexts = append(shortTexts, tokens...)
			others = len(tokens)
		}
		b.grams = append(b.grams, make([]uint64, others)...)
	}
	digest := xxh3.Hash128Seed(record.Bytes(b.grams[start:]), xxh3.Hash(record.Bytes(shortTexts)))
	s := b.set
	earlier, isRepeat := b.seen[digest]
	switch {
	case !hasGram:
		b.grams = b.grams[:start]
		return TooShort, nil
	case isRepeat:
		b.grams = b.grams[:start]
		if s.items[earlier].File != origin.File {
			s.repeats = append(s.repeats, repeat{earlier, origin.File})
		}
		return Repeat, nil
	case len(b.grams) > b.Limit:
		return Added, fmt.Errorf("the items are past the limit of %s tokens", humanize.Comma(int64(b.Limit)))
	}
	b.seen[digest] = uint32(len(s.items))
	s.ids = append(s.ids, id...)
	s.items = append(s.items, item{Origin: origin, IDEnd: int64(len(s.ids)), End: uint32(len(b.grams))})
	return Added, nil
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
	var end uint32
	for _, position := range postings {
		if position >= end && items <= maxItemsPerGram {
			items++
			end = s.items[s.itemAt(position)].End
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
			for token := position; isTemplate && token < position+GramTokens; token++ {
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
			it.Own++
		}
		// A gram that is not a template counts as 0 here, so the first such gram is chosen.
		if gram := s.gramAt[position]; gram != none && fewest > 0 && len(templates[gram]) < fewest {
			fewest = len(templates[gram])
			it.RarestGram = position
		}
	}
}

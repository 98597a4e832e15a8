package contamination

import (
	"slices"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/metric"
)

// Match is an item that a row contains.
type Match struct {
	Item     uint32
	Coverage float64
}

// Matcher finds the items in one row after another. It is not safe for concurrent use.
type Matcher struct {
	set *Set
	// tokenizer is nil if the shingles come from a codec. See Follow.
	tokenizer *tokenizer
	hashes    []uint64
	// grams holds the row's grams that occur in some item, and hits holds their positions in the items.
	grams, hits []uint32
	matches     []Match
}

// NewMatcher returns a Matcher.
func (s *Set) NewMatcher() *Matcher {
	return &Matcher{set: s, tokenizer: newTokenizer(s.Rule)}
}

// Follow makes the matcher reuse the shingles that a codec computes, if they are of the right kind, so that a text is
// tokenised only once. The caller must then sign each value just before it calls Find.
func (m *Matcher) Follow(codec *metric.Codec, spec metric.Spec) {
	// Shingles alone do not show which tokens count a quarter. That matters only if an item has such tokens.
	if len(m.set.quarters) == 0 && spec.Shingle == "word" && spec.NGram == m.set.Rule.ShingleTokens && codec.Observe(m.addField) {
		m.tokenizer = nil
	}
}

func (m *Matcher) addField(shingles []uint64) {
	s := m.set
	firsts, lasts := m.set.Rule.ends(shingles)
	lasts = lasts[:len(firsts)]
	for i, first := range firsts {
		if hash := hashOfGram(first, lasts[i]); s.mayHave(hash) {
			m.addGram(hash)
		}
	}
}

func (m *Matcher) addText(text []byte) {
	if len(m.set.quarters) == 0 {
		m.addField(m.tokenizer.shingler.Hashes(text))
		return
	}
	m.hashes = m.tokenizer.appendGrams(m.hashes[:0], text)
	for _, hash := range m.hashes {
		if m.set.mayHave(hash) {
			m.addGram(hash)
		}
	}
}

func (m *Matcher) addGram(hash uint64) {
	if gram, found := m.set.find(hash); found {
		m.grams = append(m.grams, gram)
	}
}

// Find returns the items that a value contains, sorted by number. The result is valid until the next call.
func (m *Matcher) Find(value []byte) []Match {
	if m.tokenizer != nil {
		for _, text := range fields.Each(value) {
			m.addText(m.tokenizer.rewriter.Rewrite(text))
		}
	}
	slices.Sort(m.grams)
	m.grams = slices.Compact(m.grams)
	m.findHits()
	m.matches = m.matches[:0]
	for hits := m.hits; len(hits) > 0; {
		number := m.set.itemAt(hits[0])
		count, _ := slices.BinarySearch(hits, m.set.items[number].End)
		if coverage, isContained := m.coverageOf(number, hits[:count]); isContained {
			item := m.set.items[number].First
			if last := len(m.matches) - 1; last >= 0 && m.matches[last].Item == item {
				m.matches[last].Coverage = max(m.matches[last].Coverage, coverage) // another spelling
			} else {
				m.matches = append(m.matches, Match{item, coverage})
			}
		}
		hits = hits[count:]
	}
	m.grams = m.grams[:0]
	return m.matches
}

func (m *Matcher) findHits() {
	s := m.set
	m.hits = m.hits[:0]
	for _, gram := range m.grams {
		for at := int(gram); at < len(s.hashes) && s.hashes[at] == s.hashes[gram] && s.postings[at] != none; at++ {
			m.hits = append(m.hits, s.postings[at])
		}
	}
	slices.Sort(m.hits)
}

// coverageOf applies the rule in the package comment to one item, given the row's hits in it.
func (m *Matcher) coverageOf(number int, hits []uint32) (coverage float64, isContained bool) {
	it := &m.set.items[number]
	if _, hasRarestGram := slices.BinarySearch(hits, it.RarestGram); hasRarestGram && m.hasAllGrams(number) {
		return 1, true
	}
	covered := 0
	var counted uint32 // the tokens before this position are already counted
	for _, position := range hits {
		weight := 1
		if it.isRepetitive() {
			counted = m.endOfEarlierHit(position)
			weight = m.set.weightOf(position)
		}
		end := m.set.gramEnd(position)
		for token := max(position, counted); token < end; token++ {
			if m.set.isOwn(token) {
				covered += weight * m.set.lengthAt(token)
			}
		}
		counted = end
	}
	if covered < minCovered*wholeToken {
		return 0, false
	}
	coverage = float64(covered) / float64(it.Own)
	return coverage, coverage >= m.set.Rule.MinCoverage
}

func (m *Matcher) hasAllGrams(number int) bool {
	for _, gram := range m.set.gramsOf(number) {
		if _, has := slices.BinarySearch(m.grams, gram); !has && gram != none {
			return false
		}
	}
	return true
}

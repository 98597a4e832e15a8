package contamination

import (
	"bytes"
	"unicode"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
)

// Marked is an excerpt of one field of a row, in which the words that cover an item are marked.
type Marked struct {
	fields.Key
	Pieces []display.Piece
}

// Mark returns excerpts, of about limit bytes each, of the first few fields of a row that share grams with an item.
func Mark(rule Rule, row []byte, item [][]byte, limit int) (all []Marked) {
	const maxFields = 3
	t := newTokenizer(rule)
	inItem := map[uint64]bool{}
	for _, text := range item {
		for _, gram := range t.appendGrams(nil, t.rewriter.Rewrite(text)) {
			inItem[gram] = true
		}
	}
	for key, text := range fields.Each(row) {
		covered := map[int]bool{}
		for position, gram := range t.appendGrams(nil, t.rewriter.Rewrite(text)) {
			for token := position; inItem[gram] && token < t.gramEnd(position); token++ {
				covered[token] = true
			}
		}
		if len(covered) == 0 || len(all) == maxFields {
			continue
		}
		words := t.joinHyphenated(wordsOf(string(text)))
		isMarked := make([]bool, len(words))
		for i, token := 0, 0; i < len(words); i++ {
			count := len(t.tokens(t.rewriter.Rewrite([]byte(words[i]))))
			// A word without tokens is marked if it is between two covered tokens.
			isMarked[i] = count == 0 && covered[token-1] && covered[token]
			for end := token + count; token < end; token++ {
				isMarked[i] = isMarked[i] || covered[token]
			}
		}
		all = append(all, Marked{key, display.Excerpts(words, isMarked, limit)})
	}
	return all
}

// joinHyphenated joins the words that --ignore makes one.
func (t *tokenizer) joinHyphenated(words []string) (joined []string) {
	lines := func(text string) int { return bytes.Count(t.rewriter.Rewrite([]byte(text)), []byte("\n")) }
	for _, word := range words {
		if last := len(joined) - 1; last >= 0 && t.rewriter != nil && lines(joined[last]+word) < lines(joined[last])+lines(word) {
			joined[last] += word
		} else {
			joined = append(joined, word)
		}
	}
	return joined
}

// wordsOf splits text only between tokens: after white space, and before a letter of a script that uses no spaces.
func wordsOf(text string) (words []string) {
	start, afterSpace := 0, false
	for at, r := range text {
		isUnspaced := unicode.IsLetter(r) && unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar)
		if at > start && (isUnspaced || afterSpace && !unicode.IsSpace(r)) {
			words = append(words, text[start:at])
			start = at
		}
		afterSpace = unicode.IsSpace(r)
	}
	return append(words, text[start:])
}

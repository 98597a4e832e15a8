package contamination

import (
	"unicode"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
)

// Marked is a field of a row, as far as it covers an item.
type Marked struct {
	fields.Key
	Pieces []display.Piece
}

// TextsOf returns the texts of the item that one column of a value gives.
func TextsOf(value []byte, column int) (texts [][]byte) {
	for key, text := range fields.Each(value) {
		if key.Column == column {
			texts = append(texts, text)
		}
	}
	return texts
}

// Mark returns, in about limit bytes each, the first fields of a row that share grams with an item, with those words marked.
func Mark(rule Rule, row []byte, item [][]byte, limit int) (all []Marked) {
	const mostFields = 3
	t := newTokenizer(rule)
	inItem := map[uint64]bool{}
	for _, text := range item {
		for _, gram := range t.appendGrams(nil, text) {
			inItem[gram] = true
		}
	}
	for key, text := range fields.Each(row) {
		covered := map[int]bool{}
		for position, gram := range t.appendGrams(nil, text) {
			for token := position; inItem[gram] && token < position+GramTokens; token++ {
				covered[token] = true
			}
		}
		if len(covered) == 0 || len(all) == mostFields {
			continue
		}
		words := wordsOf(string(text))
		isMarked := make([]bool, len(words))
		for i, token := 0, 0; i < len(words); i++ {
			count := len(t.tokens([]byte(words[i])))
			// A word of symbols alone is marked if it lies between two covered tokens.
			isMarked[i] = count == 0 && covered[token-1] && covered[token]
			for end := token + count; token < end; token++ {
				isMarked[i] = isMarked[i] || covered[token]
			}
		}
		all = append(all, Marked{key, display.Excerpts(words, isMarked, limit)})
	}
	return all
}

// wordsOf cuts text only where no token can go on: after white space, and before a character of an unspaced script.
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

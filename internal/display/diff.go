package display

import (
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/sergi/go-diff/diffmatchpatch"
)

// Kind says whether a piece is in both texts or in only one, and whether it is shown.
type Kind string

// These are the kinds of piece.
const (
	Same   Kind = "same"
	OnlyA  Kind = "a"
	OnlyB  Kind = "b"
	Elided Kind = "elided"
	// ElidedA and ElidedB stand for omitted words that only one of the texts has.
	ElidedA Kind = "elided a"
	ElidedB Kind = "elided b"
)

// Piece is a sequence of words. The text of an elided piece describes what was omitted.
type Piece struct {
	Kind Kind
	Text string
}

const (
	// Only maxBytes of each text are compared, starting a little before their first difference.
	maxBytes     = 64 << 10
	contextWords = 12
	timeLimit    = 200 * time.Millisecond
)

// A word includes the white space after it. In the scripts that use no spaces, each character is a word.
const unspaced = `\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}`

var wordPattern = regexp.MustCompile(`[` + unspaced + `]\pM*\s*|[^\s` + unspaced + `]{1,100}\s*|\s+`)

// Diff returns the differences between two texts with a little context, in about limit bytes.
func Diff(a, b string, limit int) []Piece {
	var pieces []Piece
	if skip := sharedStart(a, b); skip > 0 {
		pieces = append(pieces, Piece{Elided, "the same start"})
		a, b = a[skip:], b[skip:]
	}
	wordsA := wordPattern.FindAllString(prefix(a, maxBytes), -1)
	wordsB := wordPattern.FindAllString(prefix(b, maxBytes), -1)
	// The library compares characters, so each distinct word is encoded as one character.
	codes := map[string]rune{}
	differ := diffmatchpatch.New()
	differ.DiffTimeout = timeLimit
	changes := differ.DiffMainRunes(encode(wordsA, codes), encode(wordsB, codes), false)
	for i, change := range changes {
		if limit <= 0 {
			return append(pieces, Piece{Elided, "the rest is not shown"})
		}
		count := utf8.RuneCountInString(change.Text)
		var next []Piece
		switch change.Type {
		case diffmatchpatch.DiffDelete:
			next = shorten(OnlyA, wordsA[:count], 5*contextWords, contextWords)
			wordsA = wordsA[count:]
		case diffmatchpatch.DiffInsert:
			next = shorten(OnlyB, wordsB[:count], 5*contextWords, contextWords)
			wordsB = wordsB[count:]
		default:
			head, tail := contextWords, contextWords
			if len(changes) == 1 {
				head = 5 * contextWords
			} else if i == len(changes)-1 {
				tail = 0
			}
			// The last word of a has no space after it, so take the words from b, which may continue.
			words := wordsA[:count]
			if count == len(wordsA) {
				words = wordsB[:count]
			}
			next = shorten(Same, words, head, tail)
			wordsA, wordsB = wordsA[count:], wordsB[count:]
		}
		for _, piece := range next {
			pieces = append(pieces, piece)
			limit -= len(piece.Text)
		}
	}
	if max(len(a), len(b)) > maxBytes {
		pieces = append(pieces, Piece{Elided, "the rest was not compared"})
	}
	return pieces
}

// sharedStart returns how much of two long texts to skip to come near their first difference.
func sharedStart(a, b string) int {
	if max(len(a), len(b)) <= maxBytes {
		return 0
	}
	shared := 0
	for shared < min(len(a), len(b)) && a[shared] == b[shared] {
		shared++
	}
	return len(prefix(a, max(shared-200, 0)))
}

// prefix returns at most the given number of bytes of text, without splitting a character.
func prefix(text string, bytes int) string {
	if len(text) <= bytes {
		return text
	}
	for end := bytes; end > 0 && end > bytes-utf8.UTFMax; end-- {
		if utf8.RuneStart(text[end]) {
			return text[:end]
		}
	}
	return text[:bytes]
}

// encode returns a character for each word, and adds new words to codes.
func encode(words []string, codes map[string]rune) []rune {
	const pastSurrogates = 0x10000
	encoded := make([]rune, len(words))
	for i, word := range words {
		word = strings.TrimSpace(word)
		if _, known := codes[word]; !known {
			codes[word] = pastSurrogates + rune(len(codes))
		}
		encoded[i] = codes[word]
	}
	return encoded
}

// shorten keeps the first head and the last tail words of a long sequence, and elides the rest.
func shorten(kind Kind, words []string, head, tail int) []Piece {
	join := func(words []string) Piece { return Piece{kind, prefix(strings.Join(words, ""), 4<<10)} }
	if len(words) <= head+tail+contextWords {
		return []Piece{join(words)}
	}
	what := "that differ"
	if kind == Same {
		what = "the same"
	}
	elided := map[Kind]Kind{Same: Elided, OnlyA: ElidedA, OnlyB: ElidedB}[kind]
	pieces := []Piece{join(words[:head]), {elided, fmt.Sprintf("%d more words %s", len(words)-head-tail, what)}}
	if tail > 0 {
		pieces = append(pieces, join(words[len(words)-tail:]))
	}
	return pieces
}

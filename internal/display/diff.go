package display

import (
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/sergi/go-diff/diffmatchpatch"
)

// Kind says which text a piece is in.
type Kind string

// The kinds of piece.
const (
	Same   Kind = "same"
	OnlyA  Kind = "a"
	OnlyB  Kind = "b"
	Elided Kind = "elided"
	// ElidedA and ElidedB stand for words that only one text has.
	ElidedA Kind = "elided a"
	ElidedB Kind = "elided b"
)

// Piece is a run of words. An Elided one says what was left out.
type Piece struct {
	Kind Kind
	Text string
}

const (
	// maxBytes of each text are compared, counted from near their first difference.
	maxBytes     = 64 << 10
	contextWords = 12
	timeLimit    = 200 * time.Millisecond
)

// A word carries the space after it. Each character of an unspaced script is a word.
const unspaced = `\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}`

var wordPattern = regexp.MustCompile(`[` + unspaced + `]\pM*\s*|[^\s` + unspaced + `]{1,100}\s*|\s+`)

// Diff returns the differences with a little of what surrounds them, in about limit bytes.
func Diff(a, b string, limit int) []Piece {
	var pieces []Piece
	if skip := sharedStart(a, b); skip > 0 {
		pieces = append(pieces, Piece{Elided, "the same start"})
		a, b = a[skip:], b[skip:]
	}
	wordsA := wordPattern.FindAllString(prefix(a, maxBytes), -1)
	wordsB := wordPattern.FindAllString(prefix(b, maxBytes), -1)
	// The library compares characters, so each distinct word stands as one.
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
			// The last word of one text has no space after it, which the other may need.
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

// prefix cuts text to at most so many bytes, between characters.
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

// shorten leaves out the middle of a long run.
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

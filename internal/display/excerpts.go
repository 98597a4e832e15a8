package display

import (
	"slices"
	"strings"
)

// Marked is the kind of the pieces that Excerpts highlights.
const Marked Kind = "marked"

// Excerpts returns the marked words of a text with a little context, in about limit bytes.
func Excerpts(words []string, isMarked []bool, limit int) (pieces []Piece) {
	add := func(kind Kind, words []string) {
		if text := prefix(strings.Join(words, ""), max(limit, 0)); text != "" {
			pieces = append(pieces, Piece{kind, text})
			limit -= len(text)
		}
	}
	// Words of context are truncated, because one word can be a whole file in base64.
	around := func(words []string) {
		for _, word := range words {
			add(Same, []string{prefix(word, 100)})
		}
	}
	for start, end := 0, 0; start < len(words); start = end {
		if limit <= 0 {
			return append(pieces, Piece{Elided, "the rest is not shown"})
		}
		end = len(words)
		if length := slices.Index(isMarked[start:], !isMarked[start]); length >= 0 {
			end = start + length
		}
		sequence := words[start:end]
		after, before := contextWords, contextWords
		if start == 0 {
			after = 0
		}
		if end == len(words) {
			before = 0
		}
		switch {
		case isMarked[start]:
			add(Marked, sequence)
		case len(sequence) <= after+before:
			around(sequence)
		default:
			around(sequence[:after])
			pieces = append(pieces, Piece{Elided, Count(len(sequence)-after-before, "word")})
			around(sequence[len(sequence)-before:])
		}
	}
	return pieces
}

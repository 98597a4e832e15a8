package display

import (
	"slices"
	"strings"
)

// Marked is the kind of the pieces that Excerpts points out.
const Marked Kind = "marked"

// Excerpts returns the marked words of a text with a little of what surrounds them, in about limit bytes.
func Excerpts(words []string, isMarked []bool, limit int) (pieces []Piece) {
	add := func(kind Kind, words []string) {
		if text := prefix(strings.Join(words, ""), max(limit, 0)); text != "" {
			pieces = append(pieces, Piece{kind, text})
			limit -= len(text)
		}
	}
	// A word of context may be a whole file in base64.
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
		run := words[start:end]
		after, before := contextWords, contextWords
		if start == 0 {
			after = 0
		}
		if end == len(words) {
			before = 0
		}
		switch {
		case isMarked[start]:
			add(Marked, run)
		case len(run) <= after+before:
			around(run)
		default:
			around(run[:after])
			pieces = append(pieces, Piece{Elided, Count(len(run)-after-before, "word")})
			around(run[len(run)-before:])
		}
	}
	return pieces
}

// Package ignore implements --ignore. It rewrites a text before it is folded, so that more spellings give the same tokens.
package ignore

import (
	"bytes"
	"fmt"
	"html"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Set is the differences to ignore, sorted and separated by commas. It is stored in indexes.
type Set string

const (
	accents  = "accents"
	digits   = "digits"
	entities = "entities"
	hyphens  = "hyphens"
)

// Parse checks the values of --ignore. Their order and repeats do not matter.
func Parse(given []string) (Set, error) {
	known := []string{accents, digits, entities, hyphens}
	for _, name := range given {
		if !slices.Contains(known, name) {
			return "", fmt.Errorf("--ignore takes any of %s, not %q", strings.Join(known, ", "), name)
		}
	}
	return Set(strings.Join(slices.DeleteFunc(known, func(name string) bool { return !slices.Contains(given, name) }), ",")), nil
}

// Names lists the members of the set.
func (s Set) Names() []string {
	return strings.FieldsFunc(string(s), func(r rune) bool { return r == ',' })
}

// Rewriter reuses its buffers, so it is not safe for concurrent use. A nil Rewriter changes nothing.
type Rewriter struct {
	accents, digits, entities, hyphens bool
	joined, simplified                 []byte
}

// NewRewriter returns nil for the empty set.
func (s Set) NewRewriter() *Rewriter {
	if s == "" {
		return nil
	}
	has := func(name string) bool { return slices.Contains(s.Names(), name) }
	return &Rewriter{accents: has(accents), digits: has(digits), entities: has(entities), hyphens: has(hyphens)}
}

// Rewrite does not change text. Its result is valid until the next call.
func (r *Rewriter) Rewrite(text []byte) []byte {
	if r == nil {
		return text
	}
	// Entities come first, because they may stand for a hyphen, a digit or an accented letter.
	if r.entities && bytes.IndexByte(text, '&') >= 0 {
		text = []byte(html.UnescapeString(string(text)))
	}
	if r.hyphens {
		r.joined = appendJoined(r.joined[:0], text)
		text = r.joined
	}
	if r.accents || r.digits {
		r.simplified = r.appendSimplified(r.simplified[:0], text)
		text = r.simplified
	}
	return text
}

// appendJoined drops each hyphen that ends a line between two letters, together with the line break and the spaces around it.
func appendJoined(dst, text []byte) []byte {
	const hyphenCharacters, spaces = "-\u00ad\u2010\u2011\uff0d", " \t\u00a0"
	for {
		end := bytes.IndexAny(text, "\r\n")
		if end < 0 {
			return append(dst, text...)
		}
		next := end + 1
		if bytes.HasPrefix(text[end:], []byte("\r\n")) {
			next++
		}
		line := bytes.TrimRight(text[:end], spaces)
		if last, size := utf8.DecodeLastRune(line); strings.ContainsRune(hyphenCharacters, last) {
			// A form feed separates the pages of a PDF.
			line, rest := line[:len(line)-size], bytes.TrimLeft(text[next:], spaces+"\f")
			before, _ := utf8.DecodeLastRune(line)
			after, _ := utf8.DecodeRune(rest)
			if unicode.In(before, unicode.L, unicode.M) && unicode.IsLetter(after) {
				dst, text = append(dst, line...), rest
				continue
			}
		}
		dst, text = append(dst, text[:next]...), text[next:]
	}
}

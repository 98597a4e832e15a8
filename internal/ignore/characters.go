package ignore

import (
	"slices"
	"sync/atomic"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// class is what a character means for accents and digits.
type class byte

const (
	other class = iota
	// bare is a letter of a script whose marks are accents. In other scripts, such as Devanagari, marks spell the word.
	bare
	dotlessI
	mark
	digit
	// invisible characters are dropped by the fold, so they separate nothing.
	invisible
)

// part is one character of a folded and decomposed character.
type part struct {
	rune  rune
	class class
}

var accentedScripts = []*unicode.RangeTable{unicode.Latin, unicode.Greek, unicode.Cyrillic, unicode.Arabic, unicode.Hebrew}

func classOf(r rune) class {
	const tatweel = '\u0640'
	switch {
	case r == tatweel || unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point):
		return invisible
	case r == 'ı':
		return dotlessI
	case unicode.IsMark(r):
		return mark
	case unicode.IsDigit(r):
		return digit
	case unicode.IsLetter(r) && unicode.In(r, accentedScripts...):
		return bare
	}
	return other
}

var (
	asciiClasses = func() (classes [utf8.RuneSelf]class) {
		for r := range classes {
			classes[r] = classOf(rune(r))
		}
		return classes
	}()
	knownParts [0x10000]atomic.Pointer[[]part]
)

// partsOf folds a character first, so that texts which are equal without --ignore stay equal with it.
func partsOf(r rune) []part {
	isCached := int(r) < len(knownParts)
	if isCached {
		if known := knownParts[r].Load(); known != nil {
			return *known
		}
	}
	var parts []part
	for _, p := range norm.NFD.String(cases.Fold().String(norm.NFKC.String(string(r)))) {
		parts = append(parts, part{p, classOf(p)})
	}
	// A character with nothing to ignore stays whole, because composing it again would be slow.
	if !slices.ContainsFunc(parts, func(p part) bool { return p.class == digit || p.class == bare || p.class == dotlessI }) {
		parts = []part{{r, parts[0].class}}
	}
	if isCached {
		knownParts[r].Store(new(parts))
	}
	return parts
}

// appendSimplified drops accents, and replaces each run of digits with one 0.
func (r *Rewriter) appendSimplified(dst, text []byte) []byte {
	last := other
	for len(text) > 0 {
		plain := 0
		for plain < len(text) && text[plain] < utf8.RuneSelf && (!r.digits || text[plain]-'0' > 9) {
			plain++
		}
		if plain > 0 {
			dst, last, text = append(dst, text[:plain]...), asciiClasses[text[plain-1]], text[plain:]
			continue
		}
		character, size := utf8.DecodeRune(text)
		if character == utf8.RuneError {
			dst, last, text = append(dst, text[:size]...), other, text[size:]
			continue
		}
		for _, p := range partsOf(character) {
			switch {
			case r.accents && p.class == mark && last == bare, r.digits && p.class == digit && last == digit:
				continue
			case r.accents && p.class == dotlessI:
				p = part{'i', bare}
			case r.digits && p.class == digit:
				p.rune = '0'
			}
			dst = utf8.AppendRune(dst, p.rune)
			if p.class != invisible {
				last = p.class
			}
		}
		text = text[size:]
	}
	return dst
}

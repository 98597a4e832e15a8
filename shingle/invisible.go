package shingle

import (
	"unicode"
	"unicode/utf8"
)

// tatweel is the character that stretches an Arabic word without changing it.
const tatweel = '\u0640'

// visibleFormats are the format characters that Unicode excludes from the default-ignorable ones.
var visibleFormats = &unicode.RangeTable{
	R16: []unicode.Range16{{Lo: 0xfff9, Hi: 0xfffb, Stride: 1}},
	R32: []unicode.Range32{{Lo: 0x13430, Hi: 0x13440, Stride: 1}},
}

// isInvisible reports whether r is the tatweel or default-ignorable. Package unicode
// lacks that property, so it is derived here as Unicode derives it.
func isInvisible(r rune) bool {
	if r == tatweel {
		return true
	}
	return unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point) &&
		!unicode.In(r, visibleFormats, unicode.Prepended_Concatenation_Mark)
}

// appendVisible appends text without its invisible characters. Invalid bytes are kept.
func appendVisible(dst, text []byte) []byte {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if !isInvisible(r) {
			dst = append(dst, text[:size]...)
		}
		text = text[size:]
	}
	return dst
}

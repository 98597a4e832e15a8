package shingle

import (
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"
)

// scratch holds the buffers of foldSlowly.
type scratch struct{ visible, normal, folded, formed []byte }

var caseFolder transform.Transformer = cases.Fold()

// foldSlowly folds any text by the definition in the package comment. The tables and the memo only cache its results.
func (m *form) foldSlowly(text []byte, s *scratch) []byte {
	if m.visibleOnly {
		s.visible = appendVisible(s.visible[:0], text)
		text = s.visible
	}
	s.normal = norm.NFKC.Append(s.normal[:0], text...)
	// Folding has no state and, given all of its input, no way to fail.
	s.folded, _, _ = transform.Append(caseFolder, s.folded[:0], s.normal)
	foldCherokee(s.folded)
	if m.tokens {
		s.formed = appendTokens(s.formed[:0], s.folded)
	} else {
		s.formed = appendPlain(s.formed[:0], s.folded)
	}
	return s.formed
}

func appendPlain(dst, folded []byte) []byte {
	for len(folded) > 0 {
		r, size := utf8.DecodeRune(folded)
		if unicode.IsSpace(r) {
			dst = append(dst, ' ')
		} else {
			dst = append(dst, folded[:size]...)
		}
		folded = folded[size:]
	}
	return dst
}

// foldCherokee works around x/text, which swaps the two cases of Cherokee. Unicode folds both to upper case.
func foldCherokee(text []byte) {
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRune(text[i:])
		if unicode.Is(unicode.Cherokee, r) {
			utf8.EncodeRune(text[i:], unicode.ToUpper(r)) // both cases take three bytes
		}
		i += size
	}
}

var unspacedScripts = []*unicode.RangeTable{
	unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar,
}

// appendTokens writes a zero for each separator, and around each token of an unspaced script.
func appendTokens(dst, folded []byte) []byte {
	inToken, unspaced := false, false
	for len(folded) > 0 {
		r, size := utf8.DecodeRune(folded)
		if !inToken || !unicode.IsMark(r) {
			inToken = unicode.IsLetter(r) || unicode.IsNumber(r)
			wasUnspaced := unspaced
			unspaced = inToken && unicode.In(r, unspacedScripts...)
			if unspaced || wasUnspaced || !inToken {
				dst = append(dst, 0)
			}
		}
		if inToken {
			dst = append(dst, folded[:size]...)
		}
		folded = folded[size:]
	}
	if unspaced {
		dst = append(dst, 0)
	}
	return dst
}

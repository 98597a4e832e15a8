package shingle

import (
	"encoding/binary"
	"sync/atomic"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"
)

// form is a way to write folded text: with each white space as a space, or as tokens between zero bytes.
type form struct {
	tokens bool
	// visibleOnly drops the invisible characters first.
	visibleOnly bool
	ascii       [0x80]byte
	// entries holds, for the characters below 0x10000 met so far, up to seven
	// folded bytes with their count in the top byte.
	entries [0x10000]atomic.Uint64
}

const (
	lengthShift = 56
	// dependent is the entry of a character that cannot be folded alone.
	dependent = 1
)

var wordForm, plainForm, visibleWordForm, visiblePlainForm form

func init() {
	fillASCII(&wordForm, &plainForm)
	fillASCII(&visibleWordForm, &visiblePlainForm)
	visibleWordForm.visibleOnly = true
	visiblePlainForm.visibleOnly = true
}

func fillASCII(wordForm, plainForm *form) {
	wordForm.tokens = true
	for c := range rune(0x80) {
		plainForm.ascii[c] = byte(unicode.ToLower(c))
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			wordForm.ascii[c] = plainForm.ascii[c]
		} else if unicode.IsSpace(c) {
			plainForm.ascii[c] = ' '
		}
		for _, m := range []*form{wordForm, plainForm} {
			m.entries[c].Store(1<<lengthShift | uint64(m.ascii[c]))
		}
	}
}

func (m *form) invalid(b byte) byte {
	if m.tokens {
		return 0
	}
	return b
}

// entry returns the entry of a non-ASCII character, and works it out if need be.
func (m *form) entry(r rune, s *scratch) uint64 {
	if int(r) >= len(m.entries) {
		return dependent
	}
	if entry := m.entries[r].Load(); entry != 0 {
		return entry
	}
	character := utf8.AppendRune(nil, r)
	decomposed := norm.NFKD.Bytes(character)
	first, _ := utf8.DecodeRune(decomposed)
	alone := norm.NFKC.Properties(decomposed).BoundaryBefore() && !unicode.IsMark(first)
	// What stands on either side of a dropped character may compose.
	if m.visibleOnly && isInvisible(r) {
		alone = false
	}
	entry := uint64(dependent)
	if folded := m.foldSlowly(character, s); alone && len(folded) < 8 {
		var packed [8]byte
		packed[7] = byte(copy(packed[:], folded))
		entry = binary.LittleEndian.Uint64(packed[:])
	}
	m.entries[r].Store(entry)
	return entry
}

// scratch holds the buffers of foldSlowly.
type scratch struct{ visible, normal, folded, formed []byte }

var caseFolder transform.Transformer = cases.Fold()

// foldSlowly folds any text by the definition.
func (m *form) foldSlowly(text []byte, s *scratch) []byte {
	if m.visibleOnly {
		s.visible = appendVisible(s.visible[:0], text)
		text = s.visible
	}
	s.normal = norm.NFKC.Append(s.normal[:0], text...)
	// Folding has no state and, given all of its input, no way to fail.
	s.folded, _, _ = transform.Append(caseFolder, s.folded[:0], s.normal)
	foldCherokee(s.folded)
	if !m.tokens {
		s.formed = appendPlain(s.formed[:0], s.folded)
	} else {
		s.formed = appendTokens(s.formed[:0], s.folded)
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

// foldCherokee mends x/text, which swaps the two cases of Cherokee where Unicode
// folds both to the upper one.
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
			if unspaced = inToken && unicode.In(r, unspacedScripts...); unspaced || wasUnspaced || !inToken {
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

package shingle

import (
	"encoding/binary"
	"sync/atomic"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// form is a way to write folded text. The plain form writes each white space character as a space. The word form writes
// only the tokens, with zero bytes between them.
type form struct {
	tokens bool
	// visibleOnly drops the invisible characters first.
	visibleOnly bool
	ascii       [0x80]byte
	// entries holds, for each character below 0x10000, up to seven folded bytes with
	// their count in the top byte, so that the inner loop needs one load and one store.
	// A count of 0 sends that loop to the slow path: the entry is unknown or dependent.
	entries [0x10000]atomic.Uint64
}

const (
	lengthShift = 56
	// unknown is the entry of a character that has not been met yet.
	unknown = 0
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

// foldASCII folds some leading ASCII bytes of src, and returns how many. It may write up to a block more.
func (m *form) foldASCII(dst, src []byte) int {
	if m.tokens {
		return foldASCII(dst, src)
	}
	return foldPlainASCII(dst, src)
}

// invalid returns what a byte that is not valid UTF-8 folds to.
func (m *form) invalid(b byte) byte {
	if m.tokens {
		return 0
	}
	return b
}

// entry returns the table entry of a non-ASCII character, and computes it on first use.
func (m *form) entry(r rune, s *scratch) uint64 {
	if int(r) >= len(m.entries) {
		return dependent
	}
	if entry := m.entries[r].Load(); entry != unknown {
		return entry
	}
	character := utf8.AppendRune(nil, r)
	decomposed := norm.NFKD.Bytes(character)
	first, _ := utf8.DecodeRune(decomposed)
	alone := norm.NFKC.Properties(decomposed).BoundaryBefore() && !unicode.IsMark(first)
	// The characters on either side of a dropped character may compose, so they must be folded together.
	if m.visibleOnly && isInvisible(r) {
		alone = false
	}
	entry := uint64(dependent)
	folded := m.foldSlowly(character, s)
	if alone && len(folded) < 8 {
		var packed [8]byte
		packed[7] = byte(copy(packed[:], folded))
		entry = binary.LittleEndian.Uint64(packed[:])
	}
	m.entries[r].Store(entry)
	return entry
}

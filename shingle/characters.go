package shingle

import (
	"encoding/binary"
	"slices"
	"unicode/utf8"
)

// These loops process eight bytes at a time where they can. To flag a byte is to set its top bit.

// between flags the ASCII bytes of a word that lie in a range. Adding 0x80-c sets the top bit of a byte that is at least c.
func between(word uint64, first, last byte) uint64 {
	return (word + uint64(0x80-first)*lowBits) &^ (word + uint64(0x7f-last)*lowBits) & highBits
}

// foldPlainASCII is foldASCII for the plain form.
func foldPlainASCII(dst, src []byte) int {
	done := 0
	for ; done+8 <= len(src); done += 8 {
		word := binary.LittleEndian.Uint64(src[done:])
		if word&highBits != 0 {
			break
		}
		caseBits := between(word, 'A', 'Z') >> 2
		spaces := between(word, '\t', '\r') >> 7
		binary.LittleEndian.PutUint64(dst[done:], (word|caseBits)&^(spaces*0xff)|spaces*' ')
	}
	return done
}

// collapseSpace trims text in the plain form, and replaces each sequence of spaces with one space, in place.
func collapseSpace(text []byte) []byte {
	// The flags are 0 or 1, since a branch on spaces would often be mispredicted.
	length := 0
	afterSpace := 1
	for rest := text; len(rest) > 0; rest = rest[min(8, len(rest)):] {
		if len(rest) >= 8 {
			word := binary.LittleEndian.Uint64(rest)
			spaces := (between(word&^highBits, ' ', ' ') &^ word) >> 7
			if spaces&(spaces<<8|uint64(afterSpace)) == 0 {
				binary.LittleEndian.PutUint64(text[length:], word)
				length += 8
				afterSpace = int(spaces >> 56)
				continue
			}
		}
		for _, b := range rest[:min(8, len(rest))] {
			isSpace := int((uint32(b^' ') - 1) >> 31)
			text[length] = b
			length = length + 1 - isSpace&afterSpace
			afterSpace = isSpace
		}
	}
	return text[:max(length-afterSpace, 0)]
}

// asciiHashes has room for every byte, so that indexing it needs no check.
var asciiHashes = func() (hashes [256]uint64) {
	for c := range uint64(utf8.RuneSelf) {
		hashes[c] = hashPair(c, 0)
	}
	return hashes
}()

func (s *Shingler) hashCharacters(text []byte) {
	hashes := slices.Grow(s.hashes, len(text))[:len(text)]
	count := 0
	for len(text) > 0 {
		if len(text) >= 8 && binary.LittleEndian.Uint64(text)&highBits == 0 {
			from, to, table := (*[8]byte)(text), (*[8]uint64)(hashes[count:]), &asciiHashes
			to[0], to[1], to[2], to[3] = table[from[0]], table[from[1]], table[from[2]], table[from[3]]
			to[4], to[5], to[6], to[7] = table[from[4]], table[from[5]], table[from[6]], table[from[7]]
			count += 8
			text = text[8:]
			continue
		}
		r, size := utf8.DecodeRune(text)
		if r == utf8.RuneError && size == 1 {
			r = utf8.MaxRune + rune(text[0]) // each invalid byte is a character of its own
		}
		hashes[count] = hashPair(uint64(r), 0)
		count++
		text = text[size:]
	}
	s.hashes = hashes[:count]
}

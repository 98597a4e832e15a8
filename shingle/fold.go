package shingle

import (
	"encoding/binary"
	"slices"
	"unicode/utf8"

	"github.com/zeebo/xxh3"
)

const (
	// padding is the room after folded text, for loads and stores of whole vectors.
	padding = 2 * blockBytes
	// mostGrowth bounds the bytes that a table entry writes for each byte read.
	mostGrowth = 4
	// Segments up to memoBytes long are remembered, in memoSlots slots.
	memoBytes = 32
	memoSlots = 1 << 12
)

// folder folds text into one form. Most characters fold alone, by table. One
// that depends on what precedes it, as a mark does, is folded by x/text together
// with its base; such segments recur, so their results are remembered.
type folder struct {
	form    *form
	buffer  []byte
	scratch scratch
	memo    []memoEntry
}

type memoEntry struct{ segment, folded []byte }

// fold returns the folded text, with padding beyond its length. It is valid until the next call.
func (f *folder) fold(text []byte) []byte {
	out := slices.Grow(f.buffer[:0], len(text)*mostGrowth+padding)
	out = out[:cap(out)]
	read, written := 0, 0
	for read < len(text) {
		if f.form.tokens {
			n := foldASCII(out[written:], text[read:])
			read, written = read+n, written+n
		}
		var stuck bool
		if read, written, stuck = f.form.foldByTable(out, written, text, read); !stuck {
			continue
		}
		if r, _ := utf8.DecodeRune(text[read:]); f.form.entry(r, &f.scratch) != dependent {
			continue // the entry is in the table now
		}
		base, baseFolded := f.lastCharacter(text[:read])
		end := f.endOfDependents(text, read)
		out = append(out[:written-baseFolded], f.foldSegment(text[read-base:end])...)
		read, written = end, len(out)
		out = slices.Grow(out, (len(text)-read)*mostGrowth+padding)
		out = out[:cap(out)]
	}
	f.buffer = out
	return out[:written]
}

// foldByTable folds from text[read] to out[written]. It stops at a run of ASCII
// that is worth a vector, or is stuck at a character with no entry to use.
func (m *form) foldByTable(out []byte, written int, text []byte, read int) (int, int, bool) {
	for read < len(text) {
		var r, size uint32
		switch c := uint32(text[read]); {
		case c < 0x80:
			out[written] = m.ascii[c]
			read, written = read+1, written+1
			if m.tokens && read+blockBytes/2 <= len(text) && binary.LittleEndian.Uint64(text[read:])&highBits == 0 {
				return read, written, false
			}
			continue
		case c-0xc2 < 0xe0-0xc2 && read+1 < len(text) && text[read+1]&0xc0 == 0x80:
			r, size = c&0x1f<<6|uint32(text[read+1]&0x3f), 2
		case c&0xf0 == 0xe0 && read+2 < len(text) && binary.LittleEndian.Uint16(text[read+1:])&0xc0c0 == 0x8080:
			r, size = c&0x0f<<12|uint32(text[read+1]&0x3f)<<6|uint32(text[read+2]&0x3f), 3
			if r < 0x800 || r&0xf800 == 0xd800 {
				size = 0
			}
		case c >= 0xf0 && startsWithFourByteRune(text[read:]):
			return read, written, true
		}
		if size == 0 {
			out[written] = m.invalid(text[read])
			read, written = read+1, written+1
			continue
		}
		entry := m.entries[uint16(r)].Load()
		if entry>>lengthShift == 0 {
			return read, written, true
		}
		binary.LittleEndian.PutUint64(out[written:], entry)
		read, written = read+int(size), written+int(entry>>lengthShift)
	}
	return read, written, false
}

func startsWithFourByteRune(text []byte) bool {
	if len(text) < 4 || text[0] > 0xf4 || binary.BigEndian.Uint32(text)&0xc0c0c0 != 0x808080 {
		return false
	}
	plane := text[0]&7<<2 | text[1]>>4&3
	return plane >= 1 && plane <= 16
}

// lastCharacter returns the length of the last character of text, before and after folding.
func (f *folder) lastCharacter(text []byte) (size, folded int) {
	r, size := utf8.DecodeLastRune(text)
	if size <= 1 {
		return size, size
	}
	return size, int(f.form.entry(r, &f.scratch) >> lengthShift)
}

func (f *folder) endOfDependents(text []byte, at int) int {
	for at < len(text) {
		r, size := utf8.DecodeRune(text[at:])
		if size == 1 || f.form.entry(r, &f.scratch) != dependent {
			break
		}
		at += size
	}
	return at
}

func (f *folder) foldSegment(segment []byte) []byte {
	if len(segment) > memoBytes {
		return f.form.foldSlowly(segment, &f.scratch)
	}
	if f.memo == nil {
		f.memo = make([]memoEntry, memoSlots)
	}
	known := &f.memo[xxh3.Hash(segment)%memoSlots]
	if string(known.segment) != string(segment) {
		known.segment = append(known.segment[:0], segment...)
		known.folded = append(known.folded[:0], f.form.foldSlowly(segment, &f.scratch)...)
	}
	return known.folded
}

func loadPair(b *[16]byte) (low, high uint64) {
	return binary.LittleEndian.Uint64(b[:8]), binary.LittleEndian.Uint64(b[8:])
}

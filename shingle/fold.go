package shingle

import (
	"encoding/binary"
	"slices"
	"unicode/utf8"
	"unsafe"

	"github.com/zeebo/xxh3"
)

const (
	// padding is the room after folded text, for loads and stores of whole vectors.
	padding = 2 * blockBytes
	// maxGrowth bounds the bytes that a table entry writes for each byte read.
	maxGrowth = 4
	// The memo caches the results for segments of up to memoBytes bytes, in memoSlots slots.
	memoBytes = 32
	memoSlots = 1 << 12
)

// folder folds text into one form. Most characters are folded on their own, by table. A dependent character, such as a
// mark, is folded by x/text together with its base character, as one segment. Segments recur, so they are cached.
type folder struct {
	form    *form
	buffer  []byte
	scratch scratch
	memo    []memoEntry
}

type memoEntry struct{ segment, folded []byte }

// fold returns the folded text, with padding beyond its length. It is valid until the next call.
func (f *folder) fold(text []byte) []byte {
	out := slices.Grow(f.buffer[:0], len(text)*maxGrowth+padding)
	out = out[:cap(out)]
	read, written := 0, 0
	for read < len(text) {
		n := f.form.foldASCII(out[written:], text[read:])
		read += n
		written += n
		var stuck bool
		read, written, stuck = f.form.foldByTable(out, written, text, read)
		if !stuck {
			continue
		}
		r, _ := utf8.DecodeRune(text[read:])
		if f.form.entry(r, &f.scratch) != dependent {
			continue // the entry is in the table now
		}
		// The base character was folded on its own. Undo that, and fold it together with its dependents.
		base, baseFolded := f.lastCharacter(text[:read])
		end := f.endOfDependents(text, read)
		out = append(out[:written-baseFolded], f.foldSegment(text[read-base:end])...)
		read = end
		written = len(out)
		out = slices.Grow(out, (len(text)-read)*maxGrowth+padding)
		out = out[:cap(out)]
	}
	f.buffer = out
	return out[:written]
}

// foldByTable folds from text[read] to out[written], and returns both new positions. It stops early where a vector
// kernel may be faster for ASCII. It also stops, and returns true, at a character that has no usable entry.
func (m *form) foldByTable(out []byte, written int, text []byte, read int) (int, int, bool) {
	for read < len(text) {
		read, written = m.foldCommon(out, written, text, read)
		if read == len(text) {
			break
		}
		r, size := utf8.DecodeRune(text[read:])
		if size == 1 && r == utf8.RuneError {
			out[written] = m.invalid(text[read])
			read++
			written++
			continue
		}
		if int(r) >= len(m.entries) {
			return read, written, true
		}
		entry := m.entries[r].Load()
		if entry>>lengthShift == 0 {
			return read, written, true
		}
		binary.LittleEndian.PutUint64(out[written:], entry)
		read += size
		written += int(entry >> lengthShift)
		if size == 1 && read+blockBytes/2 <= len(text) {
			break // foldASCII may do better from here
		}
	}
	return read, written, false
}

// foldCommon is the inner loop. It returns to its caller near the end of the text, at eight ASCII bytes, and at
// anything without an entry, which includes overlong forms and surrogates. The stores are safe because out has
// maxGrowth bytes for each byte of text, plus padding.
func (m *form) foldCommon(out []byte, written int, text []byte, read int) (int, int) {
	from := unsafe.Pointer(unsafe.SliceData(text))
	to := unsafe.Pointer(unsafe.SliceData(out))
	last := len(text) - 8
	for read <= last {
		next := binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(from, read))[:])
		var r, size uint64
		if next&0xc0c0f0 == 0x8080e0 { // 1110xxxx 10xxxxxx 10xxxxxx
			r = next&0x0f<<12 | next>>2&0xfc0 | next>>16&0x3f
			size = 3
			if r < 0x800 {
				break // overlong
			}
		} else {
			// Letters and spaces alternate unpredictably, so one byte or two is chosen without a branch.
			two := -(next >> 7 & 1) // all ones unless the byte is ASCII
			r = next&0x7f&^two | (next&0x1f<<6|next>>8&0x3f)&two
			size = 1 - two
			// Two bytes must be 110xxxxx 10xxxxxx, and not overlong.
			malformed := (next&0xc0e0 ^ 0x80c0 | (r-0x80)>>63) & two
			// Eight bytes of ASCII end the loop too, so that foldASCII can take over.
			if malformed != 0 || next&highBits == 0 {
				break
			}
		}
		entry := m.entries[uint16(r)].Load()
		if entry>>lengthShift == 0 {
			break
		}
		binary.LittleEndian.PutUint64((*[8]byte)(unsafe.Add(to, written))[:], entry)
		read += int(size)
		written += int(entry >> lengthShift)
	}
	return read, written
}

// lastCharacter returns the length of the last character of text, before and after folding.
func (f *folder) lastCharacter(text []byte) (size, folded int) {
	r, size := utf8.DecodeLastRune(text)
	if size <= 1 {
		return size, size
	}
	return size, int(f.form.entry(r, &f.scratch) >> lengthShift)
}

// endOfDependents returns the end of the sequence of dependent characters that starts at text[at].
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

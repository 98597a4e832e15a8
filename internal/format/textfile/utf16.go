package textfile

import (
	"bytes"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/transform"
)

// UTF-16 is converted to UTF-8 for reading, and back for writing. The decoders of x/text replace a lone
// surrogate, which would change a kept row, so this file encodes it as three bytes in the manner of UTF-8.

func encodingOf(start []byte) string {
	switch {
	case bytes.HasPrefix(start, []byte("\xff\xfe")):
		return utf16LE
	case bytes.HasPrefix(start, []byte("\xfe\xff")):
		return utf16BE
	}
	// Without a byte-order mark, look for the zero bytes that ASCII characters have in UTF-16. A CSV
	// header or JSON in UTF-8 has none.
	var zeroFirst, zeroSecond int
	start = start[:min(len(start), 256)&^1] // whole units only
	for i := 0; i < len(start); i += 2 {
		first, second := start[i], start[i+1]
		switch {
		case first == 0 && second == 0 && i < 4:
			return "" // UTF-32, or not text
		case first == 0:
			zeroFirst++
		case second == 0:
			zeroSecond++
		}
		if (first == '\n' || second == '\n') && zeroFirst+zeroSecond == 0 {
			return ""
		}
	}
	switch {
	case zeroSecond >= 2 && zeroSecond > 2*zeroFirst:
		return utf16LE
	case zeroFirst >= 2 && zeroFirst > 2*zeroSecond:
		return utf16BE
	}
	return ""
}

func unitAt(src []byte, bigEndian bool) rune {
	if bigEndian {
		return rune(src[0])<<8 | rune(src[1])
	}
	return rune(src[1])<<8 | rune(src[0])
}

// appendFromUTF16 appends the whole characters of src as UTF-8, and returns how many bytes it used.
func appendFromUTF16(dst, src []byte, bigEndian, atEOF bool) ([]byte, int) {
	used := 0
	for ; used+2 <= len(src); used += 2 {
		unit := unitAt(src[used:], bigEndian)
		if !utf16.IsSurrogate(unit) {
			dst = utf8.AppendRune(dst, unit)
			continue
		}
		hasNextUnit := used+4 <= len(src)
		if !hasNextUnit && !atEOF {
			break // the other half of the pair may be in the next input
		}
		if hasNextUnit {
			if r := utf16.DecodeRune(unit, unitAt(src[used+2:], bigEndian)); r != utf8.RuneError {
				dst = utf8.AppendRune(dst, r)
				used += 2
				continue
			}
		}
		// A lone surrogate, which utf8.AppendRune would replace.
		dst = append(dst, 0xed, 0x80|byte(unit>>6)&0x3f, 0x80|byte(unit)&0x3f)
	}
	return dst, used
}

// appendToUTF16 undoes appendFromUTF16. The text must have come from there.
func appendToUTF16(dst, text []byte, bigEndian bool) []byte {
	appendUnit := func(unit rune) {
		if bigEndian {
			dst = append(dst, byte(unit>>8), byte(unit))
		} else {
			dst = append(dst, byte(unit), byte(unit>>8))
		}
	}
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if size == 1 && text[0] == 0xed && len(text) >= 3 {
			// A lone surrogate, which utf8.DecodeRune rejects.
			r = 0xd000 | rune(text[1]&0x3f)<<6 | rune(text[2]&0x3f)
			size = 3
		}
		if r > 0xffff {
			high, low := utf16.EncodeRune(r)
			appendUnit(high)
			r = low
		}
		appendUnit(r)
		text = text[size:]
	}
	return dst
}

type utf16Decoder struct {
	transform.NopResetter
	bigEndian bool
}

func (d utf16Decoder) Transform(dst, src []byte, atEOF bool) (written, used int, err error) {
	fits := min(len(src), len(dst)/3*2) // a unit grows to three bytes at most
	text, used := appendFromUTF16(dst[:0], src[:fits], d.bigEndian, atEOF && fits == len(src))
	switch {
	case fits < len(src):
		err = transform.ErrShortDst
	case used < len(src) && atEOF:
		err = unsupportedError("the UTF-16 text ends in the middle of a character; fetch or write the file again")
	case used < len(src):
		err = transform.ErrShortSrc
	}
	return len(text), used, err
}

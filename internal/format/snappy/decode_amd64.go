//go:build !purego

package snappy

import "encoding/binary"

//go:generate go run decode_gen.go -out decode_amd64.s

// decodeShortElements decodes from src[s] to dst[d]. It stops at a long literal, a copy that
// overlaps its own output or invalid data, and about 64 bytes before the end of either slice.
//
//go:noescape
func decodeShortElements(dst, src []byte, d, s int, tags *[256]tagInfo) (nextD, nextS int)

// decode lets the assembly decode most elements, and decodes each element at which the assembly stops.
func decode(dst, src []byte) bool {
	_, s := binary.Uvarint(src)
	d := 0
	for {
		d, s = decodeShortElements(dst, src, d, s, &tagTable)
		if s == len(src) {
			return d == len(dst)
		}
		var padded [4]byte
		copy(padded[:], src[s+1:])
		after := binary.LittleEndian.Uint32(padded[:])
		tag := &tagTable[src[s]]
		size, length := int(tag.size), int(tag.length)
		if tag.isLongLiteral() {
			size, length = longLiteral(src[s], after)
		}
		if size > len(src)-s || length > len(dst)-d {
			return false
		}
		isLiteral := tag.offsetMask == 0
		s += size
		if isLiteral {
			d += copy(dst[d:], src[s-length:s])
			continue
		}
		from := d - tag.offset(after)
		if from < 0 || from == d {
			return false
		}
		// A copy that is longer than its offset repeats what it has just written.
		for end := d + length; d < end; {
			d += copy(dst[d:end], dst[from:d])
		}
	}
}

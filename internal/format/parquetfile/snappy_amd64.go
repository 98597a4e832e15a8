//go:build !purego

package parquetfile

import "encoding/binary"

//go:generate go run snappy_gen.go -out snappy_amd64.s

// decodeShortElements goes on from dst[d] and src[s] until it meets a long literal,
// a copy that overlaps itself, damage, or the last 64 bytes of either slice.
//
//go:noescape
func decodeShortElements(dst, src []byte, d, s int, tags *[256]snappyTag) (nextD, nextS int)

// decodeSnappy fills dst from a stream that declares its length, and reports whether the stream was sound.
func decodeSnappy(dst, src []byte) bool {
	_, s := binary.Uvarint(src)
	for d := 0; ; {
		if d, s = decodeShortElements(dst, src, d, s, &snappyTags); s == len(src) {
			return d == len(dst)
		}
		var padded [4]byte
		copy(padded[:], src[s+1:])
		tag, after := &snappyTags[src[s]], binary.LittleEndian.Uint32(padded[:])
		stored, length := int(tag.stored), int(tag.plain)
		if stored == 0 {
			stored, length = longLiteral(src[s], after)
			stored += length
		}
		if stored > len(src)-s || length > len(dst)-d {
			return false
		}
		s += stored
		if tag.offsetMask == 0 {
			d += copy(dst[d:], src[s-length:s])
			continue
		}
		from := d - tag.offset(after)
		if from < 0 || from == d {
			return false
		}
		for end := d + length; d < end; {
			d += copy(dst[d:end], dst[from:d])
		}
	}
}

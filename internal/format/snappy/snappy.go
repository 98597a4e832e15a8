// Package snappy decodes Snappy quickly on amd64, and removes bytes from a stream without
// compressing all the rest again. It compresses with klauspost/compress, which also decodes on other CPUs.
//
// A stream is the uncompressed length as a varint, then elements. An element is
// a literal, which holds its bytes, or a copy, which repeats earlier bytes of the
// output, at a given offset. The first byte of an element is its tag:
//
//	upper 6 bits               kind  then
//	length-1, below 60         00    the literal's bytes
//	59 + bytes of length       00    length-1, then the bytes: a long literal
//	offset>>8 (3), length-4    01    the low byte of the offset
//	length-1                   10    2 bytes of offset
//	length-1                   11    4 bytes of offset
//
// A block is 64 KiB of uncompressed bytes. Most writers let no copy reach back
// past the start of its block, which is what [Splice] makes use of.
package snappy

import (
	"encoding/binary"
	"slices"

	"github.com/klauspost/compress/s2"
)

// maxRatio is above the highest possible compression ratio, which is 64 bytes from an element of 3.
const maxRatio = 32

// HasLength reports whether a stream declares this uncompressed length and is long enough to
// produce it. Call it before allocating for [Decode].
func HasLength(stream []byte, length int) bool {
	declared, n := binary.Uvarint(stream)
	return n > 0 && declared == uint64(length) && length <= maxRatio*len(stream)
}

// Decode fills dst and reports whether the stream was valid. The stream must declare the length of dst: see [HasLength].
func Decode(dst, stream []byte) bool { return decode(dst, stream) }

// Append compresses src and appends the stream.
func Append(dst, src []byte) []byte {
	return append(dst, s2.EncodeSnappy(dst[len(dst):], src)...)
}

// appendElements compresses src and leaves out the length that starts a stream.
func appendElements(dst, src []byte) []byte {
	dst = slices.Grow(dst, s2.MaxEncodedLen(len(src)))
	stream := s2.EncodeSnappy(dst[len(dst):], src)
	return append(dst, elementsOf(stream)...)
}

func elementsOf(stream []byte) []byte {
	_, n := binary.Uvarint(stream)
	return stream[n:]
}

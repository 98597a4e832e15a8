// Package snappy decodes Snappy quickly, and cuts bytes out of it without
// compressing all the rest again.
//
// A stream is the uncompressed length as a varint, then elements. An element is
// a literal, which holds its bytes, or a copy, which repeats the bytes that lie
// some offset back in the output. The first byte of an element is its tag:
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

// maxRatio is above what any stream reaches: the best element makes 64 bytes from 3.
const maxRatio = 32

// HasLength reports whether a stream declares this uncompressed length, and is
// long enough to make it. Ask before allocating for [Decode].
func HasLength(stream []byte, length int) bool {
	declared, n := binary.Uvarint(stream)
	return n > 0 && declared == uint64(length) && length <= maxRatio*len(stream)
}

// Decode fills dst from a stream and reports whether the stream was sound.
// The stream must declare the length of dst: see [HasLength].
func Decode(dst, stream []byte) bool { return decode(dst, stream) }

// Append appends src as a stream.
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

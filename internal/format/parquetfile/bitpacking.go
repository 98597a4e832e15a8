package parquetfile

import (
	"encoding/binary"
	"math/bits"

	"github.com/parquet-go/parquet-go/format"
)

// These decoders fill a slice whose length comes from the page header, and report whether the input was valid. Those of
// parquet-go grow their output to the length that an RLE run declares, so ten damaged bytes could allocate gigabytes.

func levelWidth(highest byte) int { return bits.Len8(highest) }

// unpack reads numbers of width bits, least significant bit first. src must hold them all.
func unpack[T byte | int32 | int64](dst []T, src []byte, width int) (largest uint64) {
	mask := uint64(1)<<width - 1
	for i := range dst {
		firstBit := i * width
		word := src[firstBit>>3:]
		shift := uint(firstBit & 7)
		// A number of 64 bits that starts inside a byte ends in a ninth.
		if len(word) < 9 {
			var padded [9]byte
			copy(padded[:], word)
			word = padded[:]
		}
		u := (binary.LittleEndian.Uint64(word)>>shift | uint64(word[8])<<(64-shift)) & mask
		dst[i] = T(u)
		largest = max(largest, u)
	}
	return largest
}

// fill sets every element to value. It doubles the filled part with copy, which is faster than a loop.
func fill[T any](dst []T, value T) {
	const seed = 16
	for i := range min(len(dst), seed) {
		dst[i] = value
	}
	for n := seed; n < len(dst); n *= 2 {
		copy(dst[n:], dst[:n])
	}
}

// decodeHybrid reads a mix of RLE runs and bit-packed runs. It fails if a number is greater than highest.
func decodeHybrid[T byte | int32](dst []T, src []byte, width int, highest int64) bool {
	for len(dst) > 0 {
		head, n := binary.Uvarint(src)
		if n <= 0 || head >= 1<<40 {
			return false
		}
		src = src[n:]
		count := int(head >> 1)
		if head&1 == 1 {
			// The length of a bit-packed run is given in units of 8 numbers.
			run := dst[:min(count*8, len(dst))]
			if len(run)*width > len(src)*8 {
				return false
			}
			if largest := unpack(run, src, width); int64(largest) > highest {
				return false
			}
			dst = dst[len(run):]
			// Some writers leave out the padding of the last bit-packed run.
			src = src[min(count*width, len(src)):]
			continue
		}
		size := (width + 7) / 8
		if size > len(src) {
			return false
		}
		var value int64
		for i, b := range src[:size] {
			value |= int64(b) << (8 * i)
		}
		if value > highest {
			return false
		}
		count = min(count, len(dst))
		fill(dst[:count], T(value))
		dst = dst[count:]
		src = src[size:]
	}
	return true
}

// isOneRLERun reports whether encoded levels start with an RLE run that repeats level at least count times.
func isOneRLERun(src []byte, level byte, count int) bool {
	head, n := binary.Uvarint(src)
	return n > 0 && n < len(src) && head&1 == 0 && head>>1 >= uint64(count) && src[n] == level
}

func decodeLevels(dst, src []byte, highest byte, encoding format.Encoding) bool {
	width := levelWidth(highest)
	if encoding != format.BitPacked {
		return decodeHybrid(dst, src, width, int64(highest))
	}
	// The deprecated encoding starts with the most significant bit.
	for i := range dst {
		var level byte
		for bit := i * width; bit < (i+1)*width; bit++ {
			level = level<<1 | src[bit/8]>>(7-bit%8)&1
		}
		dst[i] = level
		if level > highest {
			return false
		}
	}
	return true
}

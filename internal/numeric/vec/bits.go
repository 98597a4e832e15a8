package vec

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// Signs fills dst with the sign bits of the first numbers of x, lowest bit first.
func Signs(dst []byte, x []float32) {
	x = x[:8*len(dst)]
	if useAVX2 && len(dst) > 0 {
		signsAVX2(dst, x)
		return
	}
	clear(dst)
	for i, v := range x {
		dst[i/8] |= byte(math.Float32bits(v)>>31) << (i % 8)
	}
}

// DifferentBits counts the bits in which two slices of one length differ.
func DifferentBits(a, b []byte) int {
	b = b[:len(a)]
	count := 0
	for ; len(a) >= 8 && len(b) >= 8; a, b = a[8:], b[8:] {
		count += bits.OnesCount64(binary.LittleEndian.Uint64(a) ^ binary.LittleEndian.Uint64(b))
	}
	for i := range a {
		count += bits.OnesCount8(a[i] ^ b[i])
	}
	return count
}

// EqualBits sets out[i] to the number of bits in which a equals the bytes at others[i×stride:].
func EqualBits(out []int32, a, others []byte, stride int) {
	if len(out) == 0 {
		return
	}
	_ = others[(len(out)-1)*stride+len(a)-1]
	switch {
	case len(a) == 64 && useAVX2:
		equalBits512AVX2(out, a, others, stride)
	case len(a) == 8:
		word := ^binary.LittleEndian.Uint64(a)
		for i := range out {
			out[i] = int32(bits.OnesCount64(word ^ binary.LittleEndian.Uint64(others[i*stride:])))
		}
	default:
		for i := range out {
			out[i] = int32(8*len(a) - DifferentBits(a, others[i*stride:]))
		}
	}
}

package shingle

import (
	"encoding/binary"
	"math/bits"
)

//go:generate go run kernels_gen.go -out kernels_amd64.s -stubs kernels_stubs_amd64.go -pkg shingle

// blockBytes is the width of the widest vector.
const blockBytes = 64

// kernels are the loops that have vector versions. Every version gives the same result.
type kernels struct {
	name string
	// foldASCII writes the word form of some leading ASCII bytes of src, and
	// returns how many. It may write up to a block more.
	foldASCII func(dst, src []byte) int
	// findEdges writes each position at which text changes between zero and
	// non-zero, and returns how many. It takes whole blocks, and may write up to
	// a block of positions more.
	findEdges func(dst []uint32, text []byte) int
}

var (
	// available lists the kernels that this CPU can run, the fastest first.
	available = append(vectorKernels(), kernels{"go", foldASCIIGo, findEdgesGo})
	foldASCII = available[0].foldASCII
	findEdges = available[0].findEdges
)

const (
	lowBits  = 0x0101010101010101
	highBits = 0x8080808080808080
)

func foldASCIIGo(dst, src []byte) int {
	done := 0
	for ; done+8 <= len(src); done += 8 {
		word := binary.LittleEndian.Uint64(src[done:])
		if word&highBits != 0 {
			break
		}
		// Adding 0x80-c to an ASCII byte sets its top bit if the byte is at least c.
		lower := word | 0x20*lowBits
		letters := (lower + (0x80-'a')*lowBits) &^ (lower + (0x7f-'z')*lowBits)
		digits := (word + (0x80-'0')*lowBits) &^ (word + (0x7f-'9')*lowBits)
		binary.LittleEndian.PutUint64(dst[done:], lower&((letters|digits)&highBits>>7*0xff))
	}
	return done
}

func findEdgesGo(dst []uint32, text []byte) int {
	count := 0
	var carry uint64
	for at := 0; at < len(text); at += blockBytes {
		var filled uint64 // a bit for each non-zero byte of the block
		for i := 0; i < blockBytes; i += 8 {
			word := binary.LittleEndian.Uint64(text[at+i:])
			nonZero := (word | (word&^highBits + 0x7f*lowBits)) & highBits
			// The product gathers the top bits of the eight bytes into one byte.
			filled |= nonZero >> 7 * 0x0102040810204080 >> 56 << i
		}
		for edges := filled ^ (filled<<1 | carry); edges != 0; edges &= edges - 1 {
			dst[count] = uint32(at + bits.TrailingZeros64(edges))
			count++
		}
		carry = filled >> 63
	}
	return count
}

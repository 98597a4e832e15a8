// Package agree counts the 16-bit words on which sketches agree.
package agree

import (
	"encoding/binary"
	"math/bits"
)

//go:generate go run agree_gen.go -out agree_amd64.s -stubs agree_stubs_amd64.go -pkg agree

// Multiple is the number of bytes that the length of every sketch must be a multiple of.
const Multiple = 64

// Count sets out[i] to the number of words on which sketch agrees with the i-th
// of the sketches packed in others.
func Count(out []int32, sketch, others []byte) {
	if len(sketch) == 0 || len(sketch)%Multiple != 0 || len(others) < len(out)*len(sketch) {
		panic("agree: the lengths do not fit")
	}
	available[0].count(out, sketch, others)
}

type kernel struct {
	name  string
	count func(out []int32, sketch, others []byte)
}

// available lists the kernels that this CPU can run, the fastest first.
var available = append(vectorKernels(), kernel{"go", countGo})

func countGo(out []int32, sketch, others []byte) {
	const highBits = 0x8000800080008000
	for i := range out {
		other := others[i*len(sketch):][:len(sketch)]
		differing := 0
		for at := 0; at+8 <= len(sketch); at += 8 {
			x := binary.LittleEndian.Uint64(sketch[at:]) ^ binary.LittleEndian.Uint64(other[at:])
			// The sum carries into a word's top bit if any other bit of the word is set.
			differing += bits.OnesCount64((x | (x&^highBits + 0x7fff7fff7fff7fff)) & highBits)
		}
		out[i] = int32(len(sketch)/2 - differing)
	}
}

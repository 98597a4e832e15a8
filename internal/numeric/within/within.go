// Package within searches a list of codes (short byte strings) for the first one within a distance of a given code.
//
// Each function takes a code, and other codes of the same length packed end to end. It returns the index of the first
// that is at most bound away, or the number of codes if there is none. All sums are of integers, so every CPU agrees.
package within

import (
	"encoding/binary"
	"math/bits"
)

//go:generate go run within_gen.go -out within_amd64.s -stubs within_stubs_amd64.go -pkg within

// Multiple is the number of bytes that the length of every code must be a multiple of.
const Multiple = 32

// MaxLevel is the maximum value of a byte for Absolute and Squared. The sum of two squares then fits in an int16.
const MaxLevel = 127

// Bits measures by the number of bits that differ.
func Bits(code, others []byte, bound uint32) int {
	return search(available[0].bits, code, others, bound)
}

// Absolute measures by the sum of the absolute differences of the bytes.
func Absolute(code, others []byte, bound uint32) int {
	return search(available[0].absolute, code, others, bound)
}

// Squared measures by the sum of the squared differences of the bytes. A code may have up to 2^18 bytes.
func Squared(code, others []byte, bound uint32) int {
	return search(available[0].squared, code, others, bound)
}

type kernel func(code, others []byte, bound uint32) int

type kernels struct {
	name                    string
	bits, absolute, squared kernel
}

// available lists the kernels that this CPU can run, the fastest first.
var available = append(vectorKernels(), kernels{"go", inGo(differingBits), inGo(absoluteSum), inGo(squaredSum)})

func search(k kernel, code, others []byte, bound uint32) int {
	if len(code) == 0 || len(code)%Multiple != 0 || len(others)%len(code) != 0 {
		panic("within: the lengths do not fit")
	}
	return k(code, others, bound)
}

func inGo(distance func(a, b []byte) uint32) kernel {
	return func(code, others []byte, bound uint32) int {
		count := len(others) / len(code)
		for i := range count {
			if distance(code, others[i*len(code):][:len(code)]) <= bound {
				return i
			}
		}
		return count
	}
}

func differingBits(a, b []byte) (sum uint32) {
	for at := 0; at < len(a); at += 8 {
		sum += uint32(bits.OnesCount64(binary.LittleEndian.Uint64(a[at:]) ^ binary.LittleEndian.Uint64(b[at:])))
	}
	return sum
}

func absoluteSum(a, b []byte) (sum uint32) {
	b = b[:len(a)]
	for i := range a {
		sum += uint32(max(a[i], b[i]) - min(a[i], b[i]))
	}
	return sum
}

func squaredSum(a, b []byte) (sum uint32) {
	b = b[:len(a)]
	for i := range a {
		difference := int32(a[i]) - int32(b[i])
		sum += uint32(difference * difference)
	}
	return sum
}

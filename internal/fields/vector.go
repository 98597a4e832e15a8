package fields

import (
	"encoding/binary"
	"math"
)

// AppendVector appends a vector as a row's value: its numbers in little-endian
// order, then one byte that gives their width. They are float32 if that loses
// nothing and float64 otherwise, so equal vectors have equal bytes in every format.
func AppendVector(dst []byte, vector []float64) []byte {
	start := len(dst)
	for _, x := range vector {
		if float64(float32(x)) != x && !math.IsNaN(x) {
			return appendWide(dst[:start], vector)
		}
		dst = binary.LittleEndian.AppendUint32(dst, math.Float32bits(float32(x)))
	}
	return append(dst, 4)
}

func appendWide(dst []byte, vector []float64) []byte {
	for _, x := range vector {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(x))
	}
	return append(dst, 8)
}

// VectorParts splits a value made by AppendVector into its numbers and their width.
func VectorParts(value []byte) (numbers []byte, width int) {
	return value[:len(value)-1], int(value[len(value)-1])
}

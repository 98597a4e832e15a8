package metric

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/numeric/vec"
)

const (
	maxDimensions = 1 << 16
	// assumedDimension is used if no vector has been seen yet.
	assumedDimension = 384
	// maxSampleNumbers bounds the memory that Fit takes for long vectors.
	maxSampleNumbers = 1 << 23
)

func vectorDimension(spec Spec) int { return cmp.Or(spec.Dimension, assumedDimension) }

// vectorLength returns the length of a vector, or 0 if the value is not a vector.
func vectorLength(value []byte) int {
	if len(value) == 0 {
		return 0
	}
	numbers, width := fields.VectorParts(value)
	if width != 4 && width != 8 {
		return 0
	}
	return len(numbers) / width
}

// decodeVector returns the numbers of a value in the memory of dst.
func decodeVector(dst []float64, value []byte) []float64 {
	n := vectorLength(value)
	dst = slices.Grow(dst[:0], n)[:n]
	numbers, width := fields.VectorParts(value)
	if width == 4 {
		vec.Widen(dst, numbers)
		return dst
	}
	for i := range dst {
		dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(numbers[8*i:]))
	}
	return dst
}

// checkedVector is decodeVector for a value that may be invalid.
func checkedVector(dst []float64, value []byte, dimension int) ([]float64, error) {
	n := vectorLength(value)
	switch {
	case n == 0:
		return dst, errors.New("the vector is empty")
	case dimension == 0:
		return dst, errors.New("no vector was seen when the settings were chosen")
	case n != dimension:
		return dst, fmt.Errorf("the vector has %d numbers, but the others have %d", n, dimension)
	}
	dst = decodeVector(dst, value)
	if i := vec.FirstNotFinite(dst); i >= 0 {
		return dst, fmt.Errorf("the vector holds %v at position %d", dst[i], i)
	}
	return dst, nil
}

// validVectors decodes up to n values of the sample, and skips the invalid ones.
func validVectors(sample [][]byte, dimension, n int) (vectors [][]float64) {
	for _, value := range evenlySpaced(sample, min(n, maxSampleNumbers/max(dimension, 1))) {
		if vector, err := checkedVector(nil, value, dimension); err == nil {
			vectors = append(vectors, vector)
		}
	}
	return vectors
}

func digestOfBytes(value []byte) Digest {
	hash := xxh3.Hash128(value)
	return Digest{hash.Lo, hash.Hi}
}

// vectorVerifier needs no preparation: it decodes each value when it scores it.
type vectorVerifier struct {
	spec          Spec
	score         func(a, b []float64) float64
	loaded, other []float64
}

func (v *vectorVerifier) Prepare(value []byte) []byte { return value }

func (v *vectorVerifier) Load(prepared []byte) { v.loaded = decodeVector(v.loaded, prepared) }

func (v *vectorVerifier) Score(prepared []byte) float64 {
	v.other = decodeVector(v.other, prepared)
	return v.score(v.loaded, v.other)
}

func (v *vectorVerifier) Match(prepared []byte) (float64, bool) {
	score := v.Score(prepared)
	return score, score == v.spec.Limit || v.spec.Closer(score, v.spec.Limit)
}

package verify

import (
	"math"

	"github.com/neardup/neardup/internal/numeric/vec"
)

// Cosine returns the cosine of the angle between two vectors: exactly 1 if they
// are parallel, and NaN if either is all zeros. Like the distances, it sums in
// float64, gives the same bits on every CPU, and panics if the lengths differ.
func Cosine[F float32 | float64](a, b []F) float64 {
	checkLengths(len(a), len(b))
	aa, bb := vec.Dot(a, a), vec.Dot(b, b)
	if vec.InRange(aa) && vec.InRange(bb) {
		cosine := vec.Dot(a, b) / math.Sqrt(aa*bb)
		if math.Abs(cosine) < 1-nearlyParallel {
			return cosine
		}
	}
	return carefulCosine(a, b)
}

const nearlyParallel = 1e-9

// carefulCosine handles extreme magnitudes, and gets a cosine near 1 from the
// distance between the unit vectors, where rounding errors are squared and vanish.
func carefulCosine[F vec.Float](a, b []F) float64 {
	var stack [1024]float64
	both := vec.AppendWide(vec.AppendWide(stack[:0], a), b)
	x, y := both[:len(a)], both[len(a):]
	normX, normY := vec.Norm(x), vec.Norm(y)
	cosine := vec.Dot(x, y) / (normX * normY)
	if !(math.Abs(cosine) > 0.5) { // true of NaN too
		return cosine
	}
	sign := math.Copysign(1, cosine)
	scaleX, scaleY := 1/normX, sign/normY
	for i := range x {
		x[i], y[i] = x[i]*scaleX, y[i]*scaleY
	}
	return sign * (1 - float64(vec.SquaredDistance(x, y)/2))
}

// Euclidean returns the straight-line distance between two vectors. It is 0 only if they are equal.
func Euclidean[F float32 | float64](a, b []F) float64 {
	checkLengths(len(a), len(b))
	squares := vec.SquaredDistance(a, b)
	if vec.InRange(squares) {
		return math.Sqrt(squares)
	}
	if vec.AbsoluteDistance(a, b) == 0 {
		return 0
	}
	// The squares overflowed or underflowed, so sum them again at another scale.
	difference := make([]float64, len(a))
	for i := range a {
		difference[i] = float64(a[i]) - float64(b[i])
	}
	exponent := vec.Rescale(difference)
	return math.Ldexp(math.Sqrt(vec.Dot(difference, difference)), exponent)
}

// Manhattan returns the sum of the absolute differences of two vectors.
func Manhattan[F float32 | float64](a, b []F) float64 {
	checkLengths(len(a), len(b))
	return vec.AbsoluteDistance(a, b)
}

// Hamming returns the number of bits in which a and b differ. It panics if the lengths differ.
func Hamming(a, b []byte) int {
	checkLengths(len(a), len(b))
	return vec.DifferentBits(a, b)
}

func checkLengths(a, b int) {
	if a != b {
		panic("verify: the lengths differ")
	}
}

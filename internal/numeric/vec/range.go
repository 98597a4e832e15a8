package vec

import "math"

// InRange reports whether a sum of squares is far from overflow and underflow,
// so that its root, and its product with another, lose nothing.
func InRange(squares float64) bool { return squares > 1e-140 && squares < 1e140 }

// Rescale divides x by the power of two that brings its largest number near 1,
// which is exact, and returns the exponent.
func Rescale(x []float64) (exponent int) {
	largest := 0.0
	for _, v := range x {
		largest = max(largest, math.Abs(v))
	}
	_, exponent = math.Frexp(largest)
	for i, v := range x {
		x[i] = math.Ldexp(v, -exponent)
	}
	return exponent
}

// Norm returns the length of x. If x is extremely large or small, Norm first rescales it in place, and returns the
// length of the rescaled vector. The result is 0 only if x is all zeros, and is finite if all numbers of x are.
func Norm(x []float64) float64 {
	squares := Dot(x, x)
	if !InRange(squares) {
		Rescale(x)
		squares = Dot(x, x)
	}
	return math.Sqrt(squares)
}

// FirstNotFinite returns the index of the first NaN or infinity in x, or -1.
func FirstNotFinite[F Float](x []F) int {
	// If the sum of squares is finite, so are all the numbers, and a kernel computes that sum quickly.
	if Dot(x, x) <= math.MaxFloat64 {
		return -1
	}
	for i, v := range x {
		if !(math.Abs(float64(v)) <= math.MaxFloat64) {
			return i
		}
	}
	return -1
}

// AppendWide appends the numbers of x as float64.
func AppendWide[F Float](dst []float64, x []F) []float64 {
	for _, v := range x {
		dst = append(dst, float64(v))
	}
	return dst
}

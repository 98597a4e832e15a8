// Package portable holds the mathematical functions and random numbers that hash functions are derived from. The
// results of package math differ between CPUs in the last bit, which is enough to change a signature. This package uses
// only operations that IEEE 754 defines exactly, and converts each product to float64 so that the compiler cannot fuse
// it with an addition.
package portable

import "math"

// Exp returns e to the power x, for x up to 700.
func Exp(x float64) float64 {
	if x < -700 {
		return 0
	}
	twos := math.Round(x / math.Ln2)
	x -= float64(twos * math.Ln2)
	sum := 1.0
	for _, reciprocal := range reciprocals {
		sum = 1 + float64(sum*float64(x*reciprocal))
	}
	return math.Ldexp(sum, int(twos))
}

var reciprocals = [...]float64{1. / 12, 1. / 11, 1. / 10, 1. / 9, 1. / 8, 1. / 7, 1. / 6, 1. / 5, 1. / 4, 1. / 3, 1. / 2, 1}

// Log returns the natural logarithm of a positive x.
func Log(x float64) float64 {
	fraction, twos := math.Frexp(x)
	if fraction < math.Sqrt2/2 {
		fraction += fraction
		twos--
	}
	z := (fraction - 1) / (fraction + 1)
	return float64(2*oddSeries(z, z*z)) + float64(float64(twos)*math.Ln2)
}

// Acos returns the angle of a cosine, which is first brought into [-1, 1].
func Acos(cosine float64) float64 {
	if cosine <= -1 {
		return math.Pi
	}
	cosine = min(cosine, 1)
	tangent := math.Sqrt((1 - cosine) / (1 + cosine)) // of half the angle
	for range 3 {                                     // halve the angle, so that the series for its arctangent converges fast
		tangent /= 1 + math.Sqrt(1+float64(tangent*tangent))
	}
	return float64(16 * oddSeries(tangent, -tangent*tangent))
}

// oddSeries returns x(1 + ratio/3 + ratio²/5 + …), for a ratio of at most 0.04.
func oddSeries(x, ratio float64) float64 {
	sum := 0.0
	for n := 21.0; n > 0; n -= 2 {
		sum = 1/n + float64(sum*ratio)
	}
	return float64(x * sum)
}

// Cos returns the cosine of an angle between 0 and π.
func Cos(angle float64) float64 {
	sum := 1.0
	for n := 28.0; n > 0; n -= 2 {
		sum = 1 - sum*angle*angle/(n*(n-1))
	}
	return sum
}

// Pow returns x to the power n, for n of 0 or more.
func Pow(x float64, n int) float64 {
	product := 1.0
	for ; n > 0; n >>= 1 {
		if n&1 == 1 {
			product = float64(product * x)
		}
		x = float64(x * x)
	}
	return product
}

// PowInOrder is Pow by n multiplications in a row, which round differently. The bands of MinHash depend on its result.
func PowInOrder(x float64, n int) float64 {
	product := 1.0
	for range n {
		product = float64(product * x)
	}
	return product
}

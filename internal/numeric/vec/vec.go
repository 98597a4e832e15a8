// Package vec holds the arithmetic on vectors and bits that must be fast and must give the same bits on every CPU. Each
// AVX2 kernel has a Go version that does the same operations in the same order. Neither uses fused multiply-add.
package vec

import (
	"encoding/binary"
	"math"
)

//go:generate go run generate.go -out kernels_amd64.s -stubs kernels_amd64.go -pkg vec

// Float is the type of a vector's numbers.
type Float interface{ float32 | float64 }

// runningSums is how many partial sums a long sum is split into: term i goes to
// number i mod runningSums. That fixes the order of the additions on every CPU.
const runningSums = 16

type sums = [runningSums]float64

// Dot returns the dot product of two vectors of one length.
func Dot[F Float](a, b []F) float64 {
	var s sums
	done := vectorSums(&s, dotTerm, a, b)
	for i := done; i < len(a); i++ {
		s[i%runningSums] += float64(float64(a[i]) * float64(b[i]))
	}
	return total(&s)
}

// SquaredDistance returns the sum of the squared differences of two vectors of one length.
func SquaredDistance[F Float](a, b []F) float64 {
	var s sums
	done := vectorSums(&s, squaredTerm, a, b)
	for i := done; i < len(a); i++ {
		difference := float64(a[i]) - float64(b[i])
		s[i%runningSums] += float64(difference * difference)
	}
	return total(&s)
}

// AbsoluteDistance returns the sum of the absolute differences of two vectors of one length.
func AbsoluteDistance[F Float](a, b []F) float64 {
	var s sums
	done := vectorSums(&s, absoluteTerm, a, b)
	for i := done; i < len(a); i++ {
		s[i%runningSums] += math.Abs(float64(a[i]) - float64(b[i]))
	}
	return total(&s)
}

type term int

const (
	dotTerm term = iota
	squaredTerm
	absoluteTerm
)

// vectorSums sums as much as a kernel can, and returns how many terms that is.
func vectorSums[F Float](s *sums, t term, a, b []F) int {
	n := vectorPart(len(a), runningSums)
	if n == 0 {
		return 0
	}
	b = b[:len(a)]
	switch a := any(a[:n]).(type) {
	case []float32:
		b := any(b).([]float32)
		switch t {
		case dotTerm:
			dot32AVX2(s, a, b)
		case squaredTerm:
			squaredDistance32AVX2(s, a, b)
		case absoluteTerm:
			absoluteDistance32AVX2(s, a, b)
		}
	case []float64:
		b := any(b).([]float64)
		switch t {
		case dotTerm:
			dot64AVX2(s, a, b)
		case squaredTerm:
			squaredDistance64AVX2(s, a, b)
		case absoluteTerm:
			absoluteDistance64AVX2(s, a, b)
		}
	}
	return n
}

// vectorPart returns how many of n elements a kernel handles, if it takes step at a time. The Go loop does the rest.
func vectorPart(n, step int) int {
	if !useAVX2 {
		return 0
	}
	return n - n%step
}

func total(s *sums) float64 {
	quarter := func(i int) float64 { return (s[i] + s[i+4]) + (s[i+8] + s[i+12]) }
	return (quarter(0) + quarter(1)) + (quarter(2) + quarter(3))
}

// Widen fills dst from little-endian float32 numbers.
func Widen(dst []float64, src []byte) {
	src = src[:4*len(dst)]
	done := vectorPart(len(dst), 4)
	if done > 0 {
		widenAVX2(dst[:done], src)
	}
	for i := done; i < len(dst); i++ {
		dst[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(src[4*i:])))
	}
}

// ScaleDifference sets dst to a × scale − b.
func ScaleDifference(dst []float32, a []float64, b []float32, scale float64) {
	a, b = a[:len(dst)], b[:len(dst)]
	done := vectorPart(len(dst), 4)
	if done > 0 {
		scaleDifferenceAVX2(dst[:done], a, b, scale)
	}
	for i := done; i < len(dst); i++ {
		dst[i] = float32(a[i]*scale) - b[i]
	}
}

// PanelWidth is how many projections Project makes at once.
const PanelWidth = 32

// Project sets dst[j] to the sum over i of x[i] × panel[i×PanelWidth+j].
func Project(dst *[PanelWidth]float64, panel []float32, x []float64) {
	panel = panel[:PanelWidth*len(x)]
	if useAVX2 && len(x) > 0 {
		projectAVX2(dst, panel, x)
		return
	}
	clear(dst[:])
	for i, coordinate := range x {
		for j, weight := range panel[i*PanelWidth:][:PanelWidth] {
			dst[j] += float64(coordinate * float64(weight))
		}
	}
}

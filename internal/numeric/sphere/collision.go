package sphere

import (
	"math"
	"math/bits"
	"sync"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// HyperplaneCollision is the probability that a random hyperplane does not separate two vectors at an angle.
func HyperplaneCollision(angle float64) float64 { return 1 - angle/math.Pi }

// PolytopeCollision is the probability that two vectors at an angle have the same nearest vertex. Its logarithm is
// concave in the angle, so interpolating linearly in a table can only underestimate it.
func PolytopeCollision(axes int, angle float64) float64 {
	position := float64(angle / angleStep)
	step := int(position)
	if step >= len(logCollisions)-1 {
		return 0
	}
	column := bits.TrailingZeros(uint(axes))
	below, above := logCollisions[step]()[column], logCollisions[step+1]()[column]
	return portable.Exp(below + float64((above-below)*(position-float64(step))))
}

const angleStep = math.Pi / 24

// byAxes has an entry for each power of two up to MaxAxes.
type byAxes [9]float64

// logCollisions has a row for each multiple of angleStep, computed on first use.
var logCollisions = func() (table [18]func() byAxes) {
	for step := range table {
		table[step] = sync.OnceValue(func() byAxes {
			if step == 0 {
				return byAxes{}
			}
			return integrate(float64(step) * angleStep)
		})
	}
	return table
}()

// integrate models the coordinates of the two rotated vectors as independent pairs (X, Y) of normal numbers, whose
// correlation is the angle's cosine. The vectors collide if one pair has equal signs and is the largest in both:
//
//	2 × axes × ∫∫ density(x, y) × P(|X| < x, |Y| < y)^(axes-1) over x, y > 0.
func integrate(angle float64) (logs byAxes) {
	const cells, side = 240, 0.025
	cosine := portable.Cos(angle)
	variance := 1 - float64(cosine*cosine)
	mass := func(x, y float64) float64 {
		residual := y - float64(cosine*x)
		exponent := -(float64(x*x) + residual*residual/variance) / 2
		return portable.Exp(exponent) * side * side / (2 * math.Pi * math.Sqrt(variance))
	}
	var sums byAxes
	var previous, current [cells + 1]float64 // P(|X| < x, |Y| < y) at the corners of a row of cells
	for i := range cells {
		row := 0.0
		for j := range cells {
			x, y := float64((float64(i)+0.5)*side), float64((float64(j)+0.5)*side)
			alike := mass(x, y)
			row += float64(2 * (alike + mass(x, -y)))
			current[j+1] = previous[j+1] + row
			inside := float64((previous[j] + previous[j+1] + current[j] + current[j+1]) / 4)
			term := alike
			for column := range sums {
				sums[column] += term
				// term is alike × P^(axes-1), and the next column has twice the axes.
				term = float64(term * inside)
				inside = float64(inside * inside)
				if term < 1e-60 {
					break
				}
			}
		}
		previous = current
	}
	for column, sum := range sums {
		logs[column] = portable.Log(float64(int(2)<<column) * sum)
	}
	return logs
}

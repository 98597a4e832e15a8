package portable

import (
	"math"
	"math/bits"

	"github.com/cespare/xxhash/v2"
)

// Random is the SplitMix64 generator. Stored signatures depend on its output, so that must never change.
type Random struct{ state uint64 }

// NewRandom returns a stream that is unrelated to those of other seeds and purposes.
func NewRandom(seed uint64, purpose string) *Random {
	return &Random{Mix(seed) ^ xxhash.Sum64String(purpose)}
}

// Mix scrambles x. No two inputs give the same result.
func Mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Fold adds a word to a running hash.
func Fold(hash, word uint64) uint64 {
	high, low := bits.Mul64(hash^word^0xa0761d6478bd642f, 0xe7037ed1a0b428db)
	return high ^ low
}

// Uint64 returns 64 random bits.
func (r *Random) Uint64() uint64 {
	r.state += 0x9e3779b97f4a7c15
	return Mix(r.state)
}

// Below returns a number from 0 to n-1.
func (r *Random) Below(n int) int {
	high, _ := bits.Mul64(r.Uint64(), uint64(n))
	return int(high)
}

// Uniform returns a number in [0, 1).
func (r *Random) Uniform() float64 { return float64(float64(r.Uint64()>>11) / (1 << 53)) }

// Normal returns a standard normal number.
func (r *Random) Normal() float64 {
	x, _, square := r.inDisc()
	return float64(x * math.Sqrt(-2*Log(square)/square))
}

// Cauchy returns a standard Cauchy number.
func (r *Random) Cauchy() float64 {
	x, y, _ := r.inDisc()
	return x / y
}

// inDisc returns a uniform point of the unit disc, and its squared distance from the centre.
func (r *Random) inDisc() (x, y, square float64) {
	for {
		x, y = float64(2*r.Uniform())-1, float64(2*r.Uniform())-1
		square = float64(x*x) + float64(y*y)
		if square < 1 && y != 0 {
			return x, y, square
		}
	}
}

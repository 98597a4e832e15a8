package metric

import (
	"math"

	"github.com/neardup/neardup/internal/numeric/bitmask"
	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/numeric/vec"
)

// A pool is a list of small hashes, mostly single bits, from which every band draws a random subset.
// That takes a few more bands than fresh hashes for each would, but the signature
// stays small however many there are.

const (
	sketchBits  = 512
	sketchBytes = sketchBits / 8
)

// sketch compares signatures by their leading bytes.
type sketch struct {
	compared, size    int
	plausible, likely int32
}

func (s sketch) SignatureSize() int                 { return s.size }
func (s sketch) Cutoffs() (plausible, likely int32) { return s.plausible, s.likely }

func (s sketch) SketchSize() int { return s.compared }

func (s sketch) Agreement(out []int32, signature, others []byte) {
	vec.EqualBits(out, signature[:s.compared], others, len(signature))
}

// newSketch filters on sketchBits bits, each equal with probability p for a pair at the limit.
func newSketch(size int, p, recall float64) sketch {
	allowed := float64(filterMissShare * (1 - recall))
	chances := differingBits(sketchBits, p)
	most := sketchBits
	for lost := chances[most]; lost <= allowed && most > 0; lost += chances[most] {
		most--
	}
	plausible := int32(sketchBits - most)
	return sketch{sketchBytes, size, plausible, max(plausible, int32(math.Round(p*sketchBits)))}
}

// passes bounds the probability that the filter lets a pair through whose bits are equal with probability p.
func (s sketch) passes(p float64) float64 {
	lack := float64(s.plausible) - float64(p*sketchBits)
	if lack <= 0 {
		return 1
	}
	return portable.Exp(-2 * lack * lack / sketchBits)
}

// differingBits returns the binomial distribution of the number of bits that
// differ, when each is equal with probability p.
func differingBits(bits int, p float64) []float64 {
	chances := make([]float64, bits+1)
	mode := min(max(int(float64(bits)*(1-p)), 0), bits)
	chances[mode] = 1 // working outwards from the peak, nothing that matters underflows
	for d := mode; d < bits; d++ {
		chances[d+1] = chances[d] * float64(bits-d) * (1 - p) / (float64(d+1) * p)
	}
	for d := mode; d > 0; d-- {
		chances[d-1] = chances[d] * float64(d) * p / (float64(bits-d+1) * (1 - p))
	}
	sum := 0.0
	for _, chance := range chances {
		sum += chance
	}
	for d := range chances {
		chances[d] /= sum
	}
	return chances
}

// poolOdds returns a pair's odds in bands of some length from a pool, when each bit is equal with probability p.
func poolOdds(bits int, p float64) func(rows int) bandOdds {
	chances := differingBits(bits, p)
	return func(rows int) (odds bandOdds) {
		for differing, chance := range chances {
			if chance > 1e-18 {
				odds = append(odds, outcome{chance, bitmask.Spared(bits, rows, differing)})
			}
		}
		return odds
	}
}

// allEqual is the probability that so many hashes are equal, over a crowd whose gaps are the probabilities for one.
func (c crowd) allEqual(rows int) float64 {
	return c.mean(func(p float64) float64 { return portable.Pow(p, rows) })
}

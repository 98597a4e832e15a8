package metric

import (
	"fmt"
	"math"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// Fit takes the cheapest banding that reaches the recall, by these rough costs in
// nanoseconds. The corpus size is assumed, so that one result serves later runs too.
const (
	plannedRows    = 2e6
	keyCost        = 60  // making and shuffling a band key
	membershipCost = 750 // sending a sketch to a bucket of two or more
	byteCost       = 3   // storing and reading a byte of a signature
	pairCost       = 4   // comparing two signatures
	verifyCost     = 300 // scoring a pair

	mostBands = 1024
	mostRows  = 128
)

// The misses that the recall allows are shared out like this. The rest is margin,
// for the luck of one seed and so that measured recall clears the promise.
const (
	bandMissShare   = 0.3
	filterMissShare = 0.05
)

// scheme is one way to make bands, with all but their number and length settled.
// Like all that Fit computes, its functions must give the same bits on every CPU.
type scheme struct {
	mostRows int
	// atLimit is how likely a pair at the limit is to share a given band.
	atLimit func(rows int) bandOdds
	// unrelated is how likely two rows that are no duplicates are to share a given band.
	unrelated func(rows int) float64
	// signature returns a signature's size, and any cost a row has beyond the usual.
	signature func(bands, rows int) (bytes int, cost float64)
}

// bandOdds lists what can befall a pair. Given one outcome, its bands collide independently.
type bandOdds []outcome

type outcome struct{ weight, collision float64 }

// chance is the probability of sharing at least one of so many bands.
func (odds bandOdds) chance(bands int) float64 {
	miss := 0.0
	for _, o := range odds {
		miss += float64(o.weight * portable.Pow(1-o.collision, bands))
	}
	return max(0, 1-miss)
}

// plan is a banding, with what it costs for each row and by how much it falls short of the recall.
type plan struct {
	bands, rows     int
	cost, shortfall float64
}

var noPlan = plan{shortfall: math.Inf(1)}

func (p plan) beats(other plan) bool {
	if p.shortfall != other.shortfall {
		return p.shortfall < other.shortfall
	}
	return p.cost < other.cost
}

// cheapest keeps to the spec's bands and rows where they are given.
func (s scheme) cheapest(spec Spec) plan {
	wanted := 1 - float64(bandMissShare*(1-spec.Recall))
	best := noPlan
	for rows := max(spec.Rows, 1); rows <= s.mostRows; rows++ {
		odds := s.atLimit(rows)
		p := plan{bands: spec.Bands, rows: rows}
		if p.bands == 0 {
			p.bands = odds.bandsFor(wanted)
		}
		p.cost, p.shortfall = s.cost(p.bands, rows), max(0, wanted-odds.chance(p.bands))
		if p.beats(best) {
			best = p
		}
		if p.shortfall > 0 || spec.Rows > 0 {
			break
		}
	}
	return best
}

// bandsFor returns the fewest bands that reach a chance, or mostBands.
func (odds bandOdds) bandsFor(wanted float64) int {
	low, high := 1, mostBands
	for low < high {
		if middle := (low + high) / 2; odds.chance(middle) >= wanted {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low
}

func (s scheme) cost(bands, rows int) float64 {
	bytes, extra := s.signature(bands, rows)
	mates := float64(plannedRows * s.unrelated(rows))
	inBucket := float64((1-portable.Exp(-mates))*membershipCost) + float64(mates/2*pairCost)
	return extra + float64(bytes*byteCost) + float64(float64(bands)*(keyCost+inBucket))
}

// adopt puts the plan in the spec. A banding that the user gave may fall short of the recall.
func (p plan) adopt(spec *Spec) error {
	switch {
	case p.bands == 0:
		return fmt.Errorf("--rows %d is more than a band can hold under --metric %s", spec.Rows, spec.Name)
	case p.shortfall > 0 && (spec.Bands == 0 || spec.Rows == 0):
		return fmt.Errorf("no banding reaches --recall %v at a limit of %v; tighten the limit or lower the recall", spec.Recall, spec.Limit)
	}
	spec.Bands, spec.Rows = p.bands, p.rows
	return nil
}

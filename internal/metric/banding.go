package metric

import (
	"fmt"
	"sort"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// Fit takes the cheapest banding that reaches the recall, by these rough costs in
// nanoseconds. The corpus size is assumed, so that one result serves later runs too.
const (
	assumedCorpusRows = 2e6
	keyCost           = 60  // making and shuffling a band key
	membershipCost    = 750 // sending a sketch to a bucket of two or more
	byteCost          = 3   // storing and reading a byte of a signature
	pairCost          = 4   // comparing two signatures
	verifyCost        = 300 // scoring a pair

	maxBands = 1024
	maxRows  = 128
)

// The misses that the recall allows are shared out like this. The rest is margin,
// for the luck of one seed and so that measured recall clears the promise.
const (
	bandMissShare   = 0.3
	filterMissShare = 0.05
)

// scheme is one way to make bands, with all but their number and length (rows) settled.
// Like all that Fit computes, its functions must give the same bits on every CPU.
type scheme struct {
	maxRows int
	// atLimit is how likely a pair at the limit is to share a given band.
	atLimit func(rows int) bandOdds
	// unrelated is how likely two rows that are no duplicates are to share a given band.
	unrelated func(rows int) float64
	// signature returns a signature's size, and any cost a row has beyond the usual.
	signature func(bands, rows int) (bytes int, cost float64)
}

// bandOdds is a distribution over the cases that a pair can be in, such as how many
// of its hashes differ. Within one case, its bands collide independently.
type bandOdds []outcome

type outcome struct {
	weight    float64 // the probability of this case
	collision float64 // the probability, in this case, of sharing a given band
}

// chance is the probability of sharing at least one of so many bands.
func (odds bandOdds) chance(bands int) float64 {
	miss := 0.0
	for _, o := range odds {
		miss += float64(o.weight * portable.Pow(1-o.collision, bands))
	}
	return max(0, 1-miss)
}

// bandsFor returns the fewest bands that reach a chance, or maxBands.
func (odds bandOdds) bandsFor(wanted float64) int {
	return 1 + sort.Search(maxBands-1, func(i int) bool { return odds.chance(i+1) >= wanted })
}

// banding is a choice of bands and rows. The zero value is no choice at all.
type banding struct {
	valid       bool
	bands, rows int
	cost        float64 // for each row of the corpus
	shortfall   float64 // by how much it misses the recall
}

// beats prefers the banding that comes closer to the recall, and then the cheaper one.
func (b banding) beats(other banding) bool {
	if !b.valid || !other.valid {
		return b.valid
	}
	if b.shortfall != other.shortfall {
		return b.shortfall < other.shortfall
	}
	return b.cost < other.cost
}

// applyTo puts the banding in the spec. One that the user gave may fall short of the recall.
func (b banding) applyTo(spec *Spec) error {
	switch {
	case !b.valid:
		return fmt.Errorf("--rows %d is more than a band can hold under --metric %s", spec.Rows, spec.Name)
	case b.shortfall > 0 && (spec.Bands == 0 || spec.Rows == 0):
		return fmt.Errorf("no banding reaches --recall %v at a limit of %v; tighten the limit or lower the recall", spec.Recall, spec.Limit)
	}
	spec.Bands, spec.Rows = b.bands, b.rows
	return nil
}

// cheapest keeps to the spec's bands and rows where they are given. The result is
// not valid if the spec asks for more rows than the scheme allows.
func (s scheme) cheapest(spec Spec) banding {
	wanted := 1 - float64(bandMissShare*(1-spec.Recall))
	var best banding
	for rows := max(spec.Rows, 1); rows <= s.maxRows; rows++ {
		odds := s.atLimit(rows)
		b := banding{valid: true, bands: spec.Bands, rows: rows}
		if b.bands == 0 {
			b.bands = odds.bandsFor(wanted)
		}
		b.cost = s.cost(b.bands, rows)
		b.shortfall = max(0, wanted-odds.chance(b.bands))
		if b.beats(best) {
			best = b
		}
		// Longer bands would only fall further short.
		if b.shortfall > 0 || spec.Rows > 0 {
			break
		}
	}
	return best
}

// cost estimates the nanoseconds that a banding takes for each row of the corpus.
func (s scheme) cost(bands, rows int) float64 {
	bytes, extra := s.signature(bands, rows)
	// The number of other rows in a row's bucket is Poisson, with this mean.
	others := float64(assumedCorpusRows * s.unrelated(rows))
	inBucket := float64((1-portable.Exp(-others))*membershipCost) + float64(others/2*pairCost)
	return extra + float64(bytes*byteCost) + float64(float64(bands)*(keyCost+inBucket))
}

package metric

import (
	"fmt"
	"sort"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// For vectors and hashes, Fit chooses the cheapest banding that reaches the recall, by these rough costs in
// nanoseconds. It assumes a fixed corpus size, so that later runs can use the same choice.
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

// These are the shares of the allowed misses that go to the bands and to the comparison of sketches. The rest is a
// margin, so that the measured recall is above the requested one even with an unlucky seed.
const (
	bandMissShare   = 0.3
	filterMissShare = 0.05
)

// scheme is a way to make bands, in which only their number and their rows remain to be chosen. Like everything that
// Fit computes, its functions must give the same bits on every CPU.
type scheme struct {
	maxRows int
	// atLimit is how likely a pair at the limit is to share a given band.
	atLimit func(rows int) bandOdds
	// unrelated is how likely two rows that are not duplicates are to share a given band.
	unrelated func(rows int) float64
	// signature returns the size of a signature, and any further cost per row.
	signature func(bands, rows int) (bytes int, cost float64)
}

// bandOdds is a distribution over the cases that a pair can be in, such as how many
// of its hashes differ. Within one case, its bands collide independently.
type bandOdds []outcome

type outcome struct {
	weight    float64 // the probability of this case
	collision float64 // the probability, in this case, of sharing a given band
}

// chance is the probability that the pair shares at least one of the bands.
func (odds bandOdds) chance(bands int) float64 {
	miss := 0.0
	for _, o := range odds {
		miss += float64(o.weight * portable.Pow(1-o.collision, bands))
	}
	return max(0, 1-miss)
}

// bandsFor returns the smallest number of bands that reaches the wanted chance, or maxBands if none does.
func (odds bandOdds) bandsFor(wanted float64) int {
	return 1 + sort.Search(maxBands-1, func(i int) bool { return odds.chance(i+1) >= wanted })
}

// banding is a choice of bands and rows. The zero value means that nothing has been chosen.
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

// applyTo stores the banding in the spec. It may miss the recall only if the user gave both --bands and --rows.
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

// cheapest returns the cheapest banding, using the spec's bands and rows if they are set. The result is not valid if
// the spec asks for more rows than the scheme allows.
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
		// Bands with more rows would miss the recall by even more.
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

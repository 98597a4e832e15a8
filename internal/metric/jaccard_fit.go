package metric

import (
	"errors"
	"fmt"

	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/lsh"
)

const (
	minSlots = 128
	maxSlots = 2048
	// maxTunedBands limits how many bands, and so shuffled keys, tuneJaccard accepts in exchange for longer bands.
	maxTunedBands = 128
	// sketchShare is the minimum share of the allowed misses that is reserved for the comparison of sketches.
	sketchShare = 0.1
)

func fitJaccard(spec Spec, _ [][]byte) (Spec, error) {
	if err := errors.Join(checkThreshold(spec), checkShape(spec)); err != nil {
		return spec, err
	}
	recall := 1 - float64((1-spec.Recall)*(1-sketchShare))
	banding := lsh.Banding{Bands: spec.Bands, Rows: spec.Rows}
	var err error
	switch {
	case spec.Bands == 0 && spec.Rows == 0:
		banding, err = tuneJaccard(spec.Limit, recall)
	case spec.Bands == 0 || spec.Rows == 0:
		banding, err = completeBanding(banding, spec.Limit, recall)
	}
	if err != nil {
		return spec, fmt.Errorf("no banding of up to %d hashes reaches --recall %v at --threshold %v; raise the threshold or lower the recall",
			maxSlots, spec.Recall, spec.Limit)
	}
	spec.Bands, spec.Rows = banding.Bands, banding.Rows
	_, err = newJaccard(spec)
	return spec, err
}

// completeBanding chooses the fewest bands for the given rows, or the most rows for the given bands.
func completeBanding(given lsh.Banding, threshold, recall float64) (lsh.Banding, error) {
	maxOther := maxSlots / max(given.Bands, given.Rows) // bounds the one that was not given
	for i := range maxOther {
		b := lsh.Banding{Bands: i + 1, Rows: given.Rows}
		if given.Rows == 0 {
			b = lsh.Banding{Bands: given.Bands, Rows: min(maxOther, minSlots) - i}
		}
		if b.Rows > 0 && missChance(b, threshold) <= 1-recall {
			return b, nil
		}
	}
	return given, errors.ErrUnsupported
}

// missChance is 1 − b.Chance, computed only by multiplications, which round the same way on every CPU.
func missChance(b lsh.Banding, similarity float64) float64 {
	return portable.PowInOrder(1-portable.PowInOrder(similarity, b.Rows), b.Bands)
}

// tuneJaccard chooses the smallest signature that allows bands of three rows. Shorter bands would put texts in one
// bucket that share only a common phrase.
func tuneJaccard(threshold, recall float64) (best lsh.Banding, err error) {
	for slots := minSlots; slots <= maxSlots && best.Rows < 3; slots *= 2 {
		banding, tuneErr := lsh.Tune(threshold, recall, slots)
		if best.Rows == 0 || banding.Rows > best.Rows && banding.Bands <= maxTunedBands {
			best, err = banding, tuneErr
		}
	}
	return best, err
}

func checkJaccard(spec Spec) error {
	if spec.Bands < 1 || spec.Rows < 1 || spec.Bands > maxSlots/spec.Rows {
		return fmt.Errorf("--bands and --rows must be at least 1, and their product at most %d", maxSlots)
	}
	return checkThreshold(spec)
}

// jaccardPlausible returns the minimum number of equal slots in a pair that is worth verifying. It may use the misses
// that the bands leave unused. Slots agree independently, so their count at the threshold is binomial.
func jaccardPlausible(spec Spec, slots int) (plausible int32) {
	missAll := missChance(lsh.Banding{Bands: spec.Bands, Rows: spec.Rows}, spec.Limit)
	// Only half is used, so that the measured recall is above the requested one and not just around it.
	allowed := max(1-spec.Recall-missAll, float64((1-spec.Recall)*sketchShare)) / 2

	chances := make([]float64, slots+1)
	chances[0] = 1
	for n := 1; n <= slots; n++ {
		for k := n; k > 0; k-- {
			chances[k] = float64(chances[k]*(1-spec.Limit)) + float64(chances[k-1]*spec.Limit)
		}
		chances[0] *= 1 - spec.Limit
	}
	// Raise the cutoff while the pairs below it stay within what is allowed.
	lost := chances[0]
	for lost <= allowed && int(plausible) < slots {
		plausible++
		lost += chances[plausible]
	}
	return plausible
}

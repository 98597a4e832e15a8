package metric

import (
	"fmt"
	"math"

	"github.com/neardup/neardup/lsh"
)

const (
	leastSlots = 128
	mostSlots  = 2048
	// mostTunedBands bounds the keys shuffled for a row when more rows would also do.
	mostTunedBands = 128
	// sketchShare is the least part of the allowed misses that is left to the sketch filter.
	sketchShare = 0.1
)

func fitJaccard(spec Spec) (Spec, error) {
	if spec.Bands == 0 && spec.Rows == 0 && spec.Limit > 0 && spec.Limit <= 1 {
		banding, err := tuneJaccard(spec.Limit, 1-(1-spec.Recall)*(1-sketchShare))
		if err != nil {
			return spec, fmt.Errorf("no banding reaches --recall %v at --threshold %v; raise the threshold or lower the recall",
				spec.Recall, spec.Limit)
		}
		spec.Bands, spec.Rows = banding.Bands, banding.Rows
	}
	_, err := newJaccard(spec)
	return spec, err
}

// tuneJaccard takes the smallest signature that allows bands of three rows.
// Shorter bands put rows together that share only a common phrase.
func tuneJaccard(threshold, recall float64) (best lsh.Banding, err error) {
	for slots := leastSlots; slots <= mostSlots && best.Rows < 3; slots *= 2 {
		banding, tuneErr := lsh.Tune(threshold, recall, slots)
		if best.Rows == 0 || banding.Rows > best.Rows && banding.Bands <= mostTunedBands {
			best, err = banding, tuneErr
		}
	}
	return best, err
}

func checkJaccard(spec Spec) error {
	switch {
	case !(spec.Limit > 0 && spec.Limit <= 1):
		return fmt.Errorf("--threshold must be above 0 and at most 1, not %v", spec.Limit)
	case spec.Bands < 1 || spec.Rows < 1 || spec.Bands > mostSlots/spec.Rows:
		return fmt.Errorf("--bands and --rows must be at least 1, and their product at most %d", mostSlots)
	}
	return nil
}

func jaccardSlots(spec Spec) int {
	return max(leastSlots, (spec.Bands*spec.Rows+63)/64*64)
}

// jaccardCutoffs gives the sketch filter the misses that banding leaves unused.
// Slots agree independently, so their count at the threshold is binomial.
func jaccardCutoffs(spec Spec, slots int) (plausible, likely int32) {
	missOne, missAll := 1.0, 1.0
	for range spec.Rows {
		missOne = float64(missOne * spec.Limit)
	}
	for range spec.Bands {
		missAll = float64(missAll * (1 - missOne))
	}
	// Half, so that measured recall clears the promise instead of straddling it.
	allowed := max(1-spec.Recall-missAll, float64((1-spec.Recall)*sketchShare)) / 2

	// The conversions forbid fused multiply-adds, whose rounding differs by CPU.
	chances := make([]float64, slots+1)
	chances[0] = 1
	for n := 1; n <= slots; n++ {
		for k := n; k > 0; k-- {
			chances[k] = float64(chances[k]*(1-spec.Limit)) + float64(chances[k-1]*spec.Limit)
		}
		chances[0] *= 1 - spec.Limit
	}
	for lost := chances[0]; lost <= allowed && int(plausible) < slots; lost += chances[plausible] {
		plausible++
	}
	return plausible, max(plausible, int32(math.Ceil(spec.Limit*float64(slots))))
}

package metric

import (
	"fmt"
	"slices"

	"github.com/neardup/neardup/internal/numeric/bitmask"
	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/verify"
)

// hammingFit is what Fit chooses under Hamming distance.
type hammingFit struct {
	// Blocks is the number of parts that a hash is split into, or 0 if samplesBits is true. There is one band for each
	// way to omit as many blocks as the limit, so no duplicate is missed.
	Blocks int `json:"blocks,omitempty"`
}

// samplesBits reports whether each band is a random subset of the bits, not a set of blocks.
func (f hammingFit) samplesBits() bool { return f.Blocks == 0 }

// sampledOdds returns the odds that two hashes with some differing bits share a band of randomly chosen bits.
func sampledOdds(bits, rows, differing int) bandOdds {
	return bandOdds{{weight: 1, collision: bitmask.AvoidChance(bits, rows, differing)}}
}

// The number of blocks grows until a key has wantedKeyBits, or until there would be too many bands. Blocks are
// preferred to sampling if a key then has minKeyBits, or if sampling would not be much cheaper.
const (
	wantedKeyBits     = 32
	minKeyBits        = 24
	maxBlockBands     = 256
	maxBlockCostRatio = 2
)

const (
	simHashBits     = 64
	assumedHashBits = 64
)

// hashBits returns the length of a hash, or an assumed length if no hash has been seen yet.
func hashBits(spec Spec) int {
	if spec.Dimension > 0 {
		return spec.Dimension
	}
	bits := assumedHashBits
	for float64(bits) <= spec.Limit && bits < maxDimensions {
		bits *= 2
	}
	return bits
}

func checkHamming(spec Spec) error {
	if err := checkDistance(spec); err != nil {
		return err
	}
	bits := hashBits(spec)
	switch {
	case bits%8 != 0:
		return fmt.Errorf("a hash must be a whole number of bytes, not %d bits", bits)
	case spec.Limit >= float64(bits):
		return fmt.Errorf("--max-distance %v would match any two hashes of %d bits", spec.Limit, bits)
	case spec.Name == SimHash && bits != simHashBits:
		return fmt.Errorf("a SimHash has %d bits, not %d", simHashBits, bits)
	case spec.Name == SimHash:
		_, err := newShingler(spec)
		return err
	}
	return nil
}

// fitSimHash ignores the sample, which holds texts and not hashes.
func fitSimHash(spec Spec, _ [][]byte) (Spec, error) { return fitHamming(spec, nil) }

func fitHamming(spec Spec, sample [][]byte) (Spec, error) {
	if err := checkHamming(spec); err != nil {
		return spec, err
	}
	bits := hashBits(spec)
	sampling := samplingScheme(spec, bits, sample)
	best := sampling.cheapest(spec)

	// If the user gave --bands or --rows, they apply to sampling.
	layout, ok := chooseBlocks(bits, int(spec.Limit))
	if ok && spec.Bands == 0 && spec.Rows == 0 {
		affordable := sampling.cost(layout.bands, layout.keyBits) <= maxBlockCostRatio*best.cost
		if layout.keyBits >= minKeyBits || best.shortfall > 0 || affordable {
			spec.Bands = layout.bands
			spec.Rows = min(layout.keyBits, maxRows)
			return withFitted(spec, hammingFit{Blocks: layout.blocks})
		}
	}
	if err := best.applyTo(&spec); err != nil {
		return spec, err
	}
	return withFitted(spec, hammingFit{})
}

// samplingScheme makes each band a random subset of the bits.
func samplingScheme(spec Spec, bits int, sample [][]byte) scheme {
	hashes := slices.Clone(evenlySpaced(sample, histogramRows))
	hashes = slices.DeleteFunc(hashes, func(hash []byte) bool { return 8*len(hash) != bits })
	gaps := measureGaps(len(hashes), float64(bits)/2, func(i, j int) (float64, bool) {
		gap := float64(verify.Hamming(hashes[i], hashes[j]))
		return gap, gap > spec.Limit
	})
	return scheme{
		maxRows: min(bits, maxRows),
		atLimit: func(rows int) bandOdds { return sampledOdds(bits, rows, int(spec.Limit)) },
		unrelated: func(rows int) float64 {
			// The typical pair has independent bits, not a fixed number that differ.
			typical := portable.Pow(0.5, rows)
			return gaps.meanWithTypical(typical, func(gap float64) float64 {
				return bitmask.AvoidChance(bits, rows, int(gap))
			})
		},
		signature: func(int, int) (int, float64) { return bits / 8, 0 },
	}
}

// blockLayout is a number of blocks, the bands that they make, and the bits in each band.
type blockLayout struct{ blocks, bands, keyBits int }

// chooseBlocks fails if even the fewest blocks would need too many bands.
func chooseBlocks(bits, limit int) (layout blockLayout, ok bool) {
	for blocks := limit + 1; blocks <= bits && layout.keyBits < min(wantedKeyBits, bits/2); blocks++ {
		bands := bitmask.Choose(blocks, limit)
		if bands > maxBlockBands {
			break
		}
		layout = blockLayout{blocks: blocks, bands: int(bands), keyBits: bits * (blocks - limit) / blocks}
		ok = true
	}
	return layout, ok
}

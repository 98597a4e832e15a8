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
	// Blocks is 0 when the bands sample bits at random.
	Blocks int `json:"blocks,omitempty"`
}

// Blocks are added until keys have wantedKeyBits or would be too many. They are
// used if keys then have leastKeyBits, or if sampling would not be much cheaper.
const (
	wantedKeyBits   = 32
	leastKeyBits    = 24
	mostBlockBands  = 256
	worthCertainty  = 2
	simHashBits     = 64
	assumedHashBits = 64
)

// hashBits assumes a length while no hash has been seen.
func hashBits(spec Spec) int {
	if spec.Dimension > 0 {
		return spec.Dimension
	}
	bits := assumedHashBits
	for float64(bits) <= spec.Limit && bits < mostDimensions {
		bits *= 2
	}
	return bits
}

func checkHamming(spec Spec) error {
	if err := checkDistance(spec); err != nil {
		return err
	}
	switch bits := hashBits(spec); {
	case bits%8 != 0:
		return fmt.Errorf("a hash is whole bytes, not %d bits", bits)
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

func fitHamming(spec Spec, sample [][]byte) (Spec, error) {
	if err := checkHamming(spec); err != nil {
		return spec, err
	}
	bits, limit := hashBits(spec), int(spec.Limit)
	hashes := slices.DeleteFunc(slices.Clone(thinned(sample, crowdRows)), func(hash []byte) bool { return 8*len(hash) != bits })
	gaps := measureCrowd(len(hashes), spec.Limit, 0, func(i, j int) float64 { return float64(verify.Hamming(hashes[i], hashes[j])) })
	sampling := scheme{
		mostRows: min(bits, mostRows),
		atLimit:  func(rows int) bandOdds { return bandOdds{{1, bitmask.Spared(bits, rows, limit)}} },
		unrelated: func(rows int) float64 {
			return gaps.mean(func(gap float64) float64 {
				if gap == 0 { // the typical pair: independent bits
					return portable.Pow(0.5, rows)
				}
				return bitmask.Spared(bits, rows, int(gap))
			})
		},
		signature: func(int, int) (int, float64) { return bits / 8, 0 },
	}
	best := sampling.cheapest(spec)

	if blocks, bands, keyBits := chooseBlocks(bits, limit); blocks > 0 && spec.Bands == 0 && spec.Rows == 0 {
		if keyBits >= leastKeyBits || best.shortfall > 0 || sampling.cost(bands, keyBits) <= worthCertainty*best.cost {
			spec.Bands, spec.Rows = bands, min(keyBits, mostRows)
			return withFitted(spec, hammingFit{blocks})
		}
	}
	if err := best.adopt(&spec); err != nil {
		return spec, err
	}
	return withFitted(spec, hammingFit{})
}

// chooseBlocks returns 0 blocks if even the fewest would need too many bands.
func chooseBlocks(bits, limit int) (blocks, bands, keyBits int) {
	for more := limit + 1; more <= bits && keyBits < min(wantedKeyBits, bits/2); more++ {
		ways := bitmask.Choose(more, limit)
		if ways > mostBlockBands {
			break
		}
		blocks, bands, keyBits = more, int(ways), bits*(more-limit)/more
	}
	return blocks, bands, keyBits
}

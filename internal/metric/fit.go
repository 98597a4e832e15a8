package metric

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/neardup/neardup/internal/format/table"
)

// SampleSize is the number of leading non-null values that Fit should get for a metric of vectors or hashes.
const SampleSize = 4096

// implementations holds, for the name of each metric, the functions behind Fit and New.
var implementations = map[string]struct {
	fit   func(spec Spec, sample [][]byte) (Spec, error)
	build func(spec Spec) (Metric, error)
}{
	Jaccard:   {fitJaccard, newJaccard},
	Cosine:    {fitCosine, newCosine},
	Euclidean: {fitDistance, newDistance},
	Manhattan: {fitDistance, newDistance},
	Hamming:   {fitHamming, newHamming},
	SimHash:   {fitSimHash, newHamming},
	Exact:     {fitExact, newExact},
}

// Fit completes a spec. It chooses bands and rows for the recall unless they are given, and adapts the metric to the
// sample. Without a sample it assumes typical data. Its errors are usage errors.
//
// A complete spec is returned unchanged, with one exception: a spec that was fitted without any vector or hash has a
// Dimension of 0 and cannot sign anything, so it is fitted again if there is a sample now.
func Fit(spec Spec, sample [][]byte) (Spec, error) {
	if spec.Fitted != nil {
		if spec.Dimension > 0 || len(sample) == 0 {
			_, err := New(spec)
			return spec, err
		}
		spec.Bands, spec.Rows = 0, 0
		spec.Fitted = nil
	}
	if spec.Family != "" && spec.Name != Cosine {
		return spec, fmt.Errorf("--family is for --metric %s, not %s", Cosine, spec.Name)
	}
	if spec.Dimension == 0 {
		spec.Dimension = dimensionOf(spec, sample)
	}
	implementation, known := implementations[spec.Name]
	if !known {
		return spec, fmt.Errorf("unknown metric %q", spec.Name)
	}
	return implementation.fit(spec, sample)
}

// New returns the metric of a spec that Fit completed.
func New(spec Spec) (Metric, error) {
	implementation, known := implementations[spec.Name]
	if !known {
		return nil, fmt.Errorf("unknown metric %q", spec.Name)
	}
	m, err := implementation.build(spec)
	if spec.HasWithin && err == nil {
		return withinMetric{m}, nil
	}
	return m, err
}

func dimensionOf(spec Spec, sample [][]byte) int {
	switch {
	case spec.Kind() == table.Vector:
		return commonestLength(sample, vectorLength)
	case spec.Kind() == table.Bits:
		return commonestLength(sample, func(value []byte) int { return 8 * len(value) })
	case spec.Name == SimHash:
		return simHashBits
	default:
		return 0
	}
}

// checkShape accepts 0 for bands and rows, which means that Fit has yet to choose them.
func checkShape(spec Spec) error {
	switch {
	case !(spec.Recall > 0 && spec.Recall < 1):
		return fmt.Errorf("--recall must be above 0 and below 1, not %v", spec.Recall)
	case spec.Bands < 0 || spec.Bands > maxBands || spec.Rows < 0 || spec.Rows > maxRows:
		return fmt.Errorf("--bands must be from 1 to %d, and --rows from 1 to %d", maxBands, maxRows)
	case spec.Dimension < 0 || spec.Dimension > maxDimensions:
		return fmt.Errorf("a value may have up to %d numbers or bits, not %d", maxDimensions, spec.Dimension)
	}
	return nil
}

func checkThreshold(spec Spec) error {
	if !(spec.Limit > 0 && spec.Limit <= 1) {
		return fmt.Errorf("--threshold must be above 0 and at most 1, not %v", spec.Limit)
	}
	return nil
}

func checkDistance(spec Spec) error {
	if !(spec.Limit >= 0 && spec.Limit <= 1e300) {
		return fmt.Errorf("--max-distance must be from 0 to 1e300, not %v", spec.Limit)
	}
	return checkShape(spec)
}

var errDamagedFit = errors.New("the stored settings of the metric are incomplete or damaged")

func withFitted(spec Spec, fit any) (_ Spec, err error) {
	spec.Fitted, err = json.Marshal(fit)
	return spec, err
}

func decodeFitted(spec Spec, fit any) error {
	if spec.Bands < 1 || spec.Rows < 1 || json.Unmarshal(spec.Fitted, fit) != nil {
		return errDamagedFit
	}
	return nil
}

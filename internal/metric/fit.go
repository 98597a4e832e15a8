package metric

import "fmt"

// SampleSize is how many of the first non-null values Fit wants to see, for the
// metrics that NeedsSample names.
const SampleSize = 4096

// Fit completes a spec: it chooses bands and rows for the recall unless they are
// given, and learns from the sample what the metric needs. Its errors are faults
// of the call. Without a sample it assumes typical data.
func Fit(spec Spec, sample [][]byte) (Spec, error) {
	switch spec.Name {
	case Jaccard:
		return fitJaccard(spec)
	default:
		return spec, fmt.Errorf("unknown metric %q", spec.Name)
	}
}

// New returns the metric of a spec that Fit completed.
func New(spec Spec) (Metric, error) {
	switch spec.Name {
	case Jaccard:
		return newJaccard(spec)
	default:
		return nil, fmt.Errorf("unknown metric %q", spec.Name)
	}
}

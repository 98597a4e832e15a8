package metric

import (
	"fmt"

	"github.com/neardup/neardup/shingle"
)

// newShingler serves the two metrics of text, Jaccard and SimHash.
func newShingler(spec Spec) (*shingle.Shingler, error) {
	unit, known := map[string]shingle.Unit{"": shingle.Word, "word": shingle.Word, "char": shingle.Char}[spec.Shingle]
	if !known {
		return nil, fmt.Errorf("--shingle is word or char, not %q", spec.Shingle)
	}
	shingler, err := shingle.NewVisible(shingle.Options{Unit: unit, N: spec.NGram})
	if err != nil {
		return nil, fmt.Errorf("--ngram: %w", err)
	}
	return shingler, nil
}
